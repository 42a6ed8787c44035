// Package natspool runs a bridge's worker on another machine, in a pool that
// `tnkbridge serve` offers on NATS.
//
// A bridge takes one free worker from any host and keeps it until it is closed.
// If the host dies, or a message is lost, waiting calls get
// [bridge.ErrWorkerCrash] within the host's lease, and the next call takes another
// worker. No call is ever run twice. Authentication and TLS are the connection's.
package natspool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/relay"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/worker"
)

// Config says which pool to use. A zero field keeps its default.
type Config struct {
	// Pool is the name that the hosts were given. The default is "default".
	Pool string
	// Client names this program in every subject that it uses, so that NATS's
	// permissions can keep clients apart. Programs may share one. The default is "default".
	Client string
	// Wait bounds the wait for a free worker. The default is 10 seconds.
	Wait time.Duration
}

// Option takes each worker from a pool. Close the bridge before the connection.
//
// The host chooses the interpreter, the policy and the worker's limits, so
// WithPython, WithPackages, WithImportPath, WithEnv, WithDir, WithPolicy and
// WithThreads are errors, and WithLimits binds only this side.
func Option(conn *nats.Conn, config Config) bridge.Option {
	client := relay.Client{
		Conn: conn, Pool: cmp.Or(config.Pool, "default"), Name: cmp.Or(config.Client, "default"),
		Wait: cmp.Or(config.Wait, 10*time.Second),
	}
	return settings.Launcher[bridge.Option](func(ctx context.Context, setup worker.Config) (backend.Worker, error) {
		if conn == nil {
			return nil, errors.New("natspool: the connection is nil")
		}
		refused := backend.Chosen(setup,
			"WithPython", "WithPackages", "WithImportPath", "WithEnv", "WithDir", "WithPolicy", "WithThreads")
		if len(refused) > 0 {
			return nil, fmt.Errorf("natspool: %s cannot be used: that is for tnkbridge serve to set", strings.Join(refused, " and "))
		}
		remote, err := client.Open(ctx, setup)
		if err != nil {
			return nil, fmt.Errorf("natspool: pool %q: %w", client.Pool, err)
		}
		return remote, nil
	})
}
