// Package backend is how the packages that run a worker elsewhere plug into package bridge.
package backend

import (
	"context"
	"io"
	"time"

	"github.com/tnkbridge/tnkbridge/worker"
)

// A Worker is one run of the worker, after hello. *worker.Process documents the methods.
type Worker interface {
	Info() worker.Info
	Wire() io.ReadWriter
	Done() <-chan struct{}
	Err() error
	FlushOutput()
	Nudge()
	Kill()
	Stop(timeout time.Duration) error
}

// A Launcher starts a worker, the first time and after each crash. ctx bounds the start only.
type Launcher func(ctx context.Context, config worker.Config) (Worker, error)

// Option returns the bridge.Option that chooses a launcher. Package bridge sets
// it, so that it need not export a way in.
var Option func(Launcher) any
