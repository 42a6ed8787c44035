// Package relaytest runs a real NATS server, and hosts, for the length of a test.
package relaytest

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/relay"
	"github.com/tnkbridge/tnkbridge/internal/settings"
)

// T is what is needed of a *testing.T.
type T interface {
	require.TestingT
	Cleanup(func())
}

// Server is Start for a test that needs only the URL.
func Server(t T, options *server.Options) string { return Start(t, options).ClientURL() }

// Start starts a server on a free port of loopback.
func Start(t T, options *server.Options) *server.Server {
	options.Host, options.Port, options.NoSigs, options.NoLog = "127.0.0.1", server.RANDOM_PORT, true, true
	s, err := server.NewServer(options)
	require.NoError(t, err)
	s.Start()
	t.Cleanup(s.WaitForShutdown)
	t.Cleanup(s.Shutdown)
	require.True(t, s.ReadyForConnections(time.Minute))
	return s
}

// Connect connects to a server.
func Connect(t T, url string, options ...nats.Option) *nats.Conn {
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	conn, err := nats.Connect(url, append(options, quiet, nats.Timeout(time.Minute))...)
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// Serve runs a host in the pool "default", whose workers start as a bridge's would with the options.
func Serve(t T, conn *nats.Conn, workers int, lease time.Duration, options ...bridge.Option) {
	config, err := settings.WorkerConfig(options)
	require.NoError(t, err)
	host := relay.Host{Conn: conn, Pool: "default", Workers: workers, Config: config, Lease: lease, Log: slog.New(slog.DiscardHandler)}
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- host.Serve(ctx, ctx) }()
	t.Cleanup(func() {
		stop()
		assert.NoError(t, <-served)
	})
}

// Runs reports whether a process exists and is no zombie. It needs /proc.
func Runs(pid int) bool {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	return err == nil && !bytes.Contains(status, []byte("(zombie)"))
}
