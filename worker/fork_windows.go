package worker

import (
	"context"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
)

// fork only lets the server note why it cannot.
func (cfg Config) fork(ctx context.Context, server *forkserver.Server) (*Process, error) {
	_, err := server.Fork(ctx, nil, forkserver.Files{})
	return nil, err
}
