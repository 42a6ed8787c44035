// Package backends_test holds the conformance suite: the same tests for every place that a worker can run.
package backends_test

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/backends/command"
	"github.com/tnkbridge/tnkbridge/backends/inprocess"
	"github.com/tnkbridge/tnkbridge/backends/natspool"
	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/relay/relaytest"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
)

// patience bounds waits that would otherwise hang. It is no measure of speed.
const patience = 30 * time.Second

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/tnkbridge/tnkbridge/backends/inprocess.(*interpreter).own"))
}

// A place is where a worker runs, with what it gives up.
type place struct {
	name string
	// choose returns the bridge's options, given those that configure the worker.
	choose func(t *testing.T, worker []bridge.Option) []bridge.Option

	sharesProcess, mergesOutput bool
}

var places = []place{
	{name: "subprocess", choose: func(_ *testing.T, worker []bridge.Option) []bridge.Option { return worker }},
	{name: "JSON lines", choose: func(_ *testing.T, worker []bridge.Option) []bridge.Option {
		return append(worker, bridge.WithJSONLines())
	}},
	{name: "in process", sharesProcess: true, choose: func(t *testing.T, worker []bridge.Option) []bridge.Option {
		if runtime.GOOS == "windows" {
			t.Skip("Python cannot be loaded on Windows")
		}
		return append(worker, inprocess.Option())
	}},
	{name: "command", mergesOutput: true, choose: func(_ *testing.T, worker []bridge.Option) []bridge.Option {
		return append(worker, command.Option("env"))
	}},
	{name: "ssh", mergesOutput: true, choose: func(t *testing.T, worker []bridge.Option) []bridge.Option {
		return append(worker, command.Option("ssh", startSSHD(t)...))
	}},
	{name: "NATS", choose: func(t *testing.T, worker []bridge.Option) []bridge.Option {
		url := relaytest.Server(t, &server.Options{MaxPayload: 32 << 10})
		relaytest.Serve(t, relaytest.Connect(t, url), 1, patience, worker...)
		return []bridge.Option{natspool.Option(relaytest.Connect(t, url), natspool.Config{Wait: patience})}
	}},
}

// everywhere runs a test in each place. Those with a process of their own run side by side.
func everywhere(t *testing.T, test func(*testing.T, place)) {
	for _, p := range places {
		t.Run(p.name, func(t *testing.T) {
			if !p.sharesProcess {
				t.Parallel()
			}
			test(t, p)
		})
	}
}

// python is the one interpreter of all the tests, since a program can load only one.
var python = sync.OnceValues(func() (string, error) {
	py, err := bridge.Start(context.Background(), bridge.WithPackages("numpy", "pandas"))
	if err != nil {
		return "", err
	}
	defer py.Close()
	stats, err := py.Stats(context.Background())
	return stats.Executable, err
})

// start returns a bridge that can import testdata, and that is closed with the test.
func (p place) start(t *testing.T, worker []bridge.Option, client ...bridge.Option) *bridge.Bridge {
	t.Helper()
	worker = append(slices.Clone(worker), bridge.WithPython(check.Must(python())(t)), bridge.WithImportPath("testdata"))
	py := check.Must(bridge.Start(t.Context(), slices.Concat(p.choose(t, worker), []bridge.Option{bridge.WithOutput(nil, nil)}, client)...))(t)
	t.Cleanup(func() { py.Close() })
	return py
}

func call[T any](t *testing.T, on bridge.Caller, name string, args ...any) T {
	t.Helper()
	return check.Must(bridge.CallAs[T](t.Context(), on, name, args...))(t)
}

// cancelled makes a call whose last argument is a func, and cancels it soon after Python has called that.
func cancelled(t *testing.T, py *bridge.Bridge, name string, args ...any) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := py.Call(ctx, name, append(args, func(string) { time.AfterFunc(30*time.Millisecond, cancel) })...)
	require.ErrorIs(t, err, context.Canceled)
}

// A transcript is a buffer that a test can read while Python writes.
type transcript = syncio.Buffer
