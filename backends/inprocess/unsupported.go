//go:build !linux && !darwin

package inprocess

import (
	"context"
	"errors"
	"fmt"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/worker"
)

func launch(context.Context, worker.Config) (backend.Worker, error) {
	return nil, fmt.Errorf("inprocess: Python can be loaded only on Linux and macOS: %w", errors.ErrUnsupported)
}
