package natspool_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/backends/natspool"
	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/relay/relaytest"
	"github.com/tnkbridge/tnkbridge/security"
)

const patience = 30 * time.Second

var fixture = bridge.WithImportPath("../testdata")

// url is of a server with one host, for the example.
var url string

// A suite stands in for a test where there is none.
type suite struct{ cleanups []func() }

func (*suite) Errorf(format string, args ...any) { log.Fatalf(format, args...) }
func (*suite) FailNow()                          { os.Exit(1) }
func (s *suite) Cleanup(f func())                { s.cleanups = append(s.cleanups, f) }

func (s *suite) with(m *testing.M) runner {
	return func() int {
		url = relaytest.Server(s, &server.Options{})
		relaytest.Serve(s, relaytest.Connect(s, url), 1, patience)
		status := m.Run()
		for _, cleanup := range slices.Backward(s.cleanups) {
			cleanup()
		}
		return status
	}
}

type runner func() int

func (r runner) Run() int { return r() }

func TestMain(m *testing.M) { goleak.VerifyTestMain(new(suite).with(m)) }

func open(t *testing.T, conn *nats.Conn, config natspool.Config, opts ...bridge.Option) (*bridge.Bridge, error) {
	py, err := bridge.Start(t.Context(), append(opts, natspool.Option(conn, config))...)
	if err == nil {
		t.Cleanup(func() { py.Close() })
	}
	return py, err
}

func start(t *testing.T, conn *nats.Conn, opts ...bridge.Option) *bridge.Bridge {
	py, err := open(t, conn, natspool.Config{Wait: patience}, opts...)
	require.NoError(t, err)
	return py
}

func refusal(t *testing.T, conn *nats.Conn, config natspool.Config, opts ...bridge.Option) error {
	_, err := open(t, conn, config, opts...)
	return err
}

func TestSessionsFillEveryHostAndThenWait(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	relaytest.Serve(t, relaytest.Connect(t, url), 1, patience)
	relaytest.Serve(t, relaytest.Connect(t, url), 3, patience)
	conn := relaytest.Connect(t, url)
	pool, err := bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 4}, natspool.Option(conn, natspool.Config{Wait: patience}))
	require.NoError(t, err)
	pids := pool.Stats().PIDs
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(pids))), 4)
	assert.ErrorContains(t, refusal(t, conn, natspool.Config{Wait: 50 * time.Millisecond}), "every worker is taken")

	time.AfterFunc(100*time.Millisecond, func() { pool.Close() })
	pid, err := bridge.CallAs[int](t.Context(), start(t, conn), "os.getpid")
	require.NoError(t, err)
	assert.NotContains(t, pids, pid, "a session must get a fresh worker")
	assert.NoError(t, pool.Close())
}

func TestAClientCannotLoosenTheHostsRules(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	relaytest.Serve(t, relaytest.Connect(t, url), 1, patience,
		bridge.WithPolicy(security.Policy{AllowModules: []string{"operator"}}), bridge.WithLimits(bridge.Limits{MessageBytes: 5000}))
	conn, config := relaytest.Connect(t, url), natspool.Config{Wait: patience}
	assert.ErrorContains(t, refusal(t, conn, config, bridge.WithPolicy(security.Policy{AllowModules: []string{"os"}}), fixture),
		"WithImportPath and WithPolicy cannot be used")
	assert.ErrorIs(t, refusal(t, conn, config, bridge.WithImportFS(fstest.MapFS{"operator.py": {Data: []byte("#")}}, ".")),
		bridge.ErrSecurityViolation)
	_, err := bridge.CallAs[string](t.Context(), start(t, conn, bridge.WithLimits(bridge.Limits{MessageBytes: 1 << 30})), "operator.mul", "x", 6000)
	assert.ErrorIs(t, err, bridge.ErrValueTooLarge)
}

func TestABadStartNamesItsCause(t *testing.T) {
	t.Parallel()
	conn := relaytest.Connect(t, url)
	assert.ErrorContains(t, refusal(t, nil, natspool.Config{}), "the connection is nil")
	assert.ErrorContains(t, refusal(t, conn, natspool.Config{Pool: "a.b"}), `the pool's name must be`)
	assert.ErrorContains(t, refusal(t, conn, natspool.Config{Client: "*"}), `the client's name must be`)
	assert.ErrorContains(t, refusal(t, conn, natspool.Config{Pool: "absent", Wait: time.Millisecond}), "no host serves it")
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := bridge.Start(ctx, natspool.Option(conn, natspool.Config{Pool: "absent"}))
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	conn.Close()
	assert.ErrorIs(t, refusal(t, conn, natspool.Config{}), nats.ErrConnectionClosed)
}

func TestTheDocumentedPermissionsKeepClientsApart(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/backends.md")
	require.NoError(t, err)
	_, text, _ := strings.Cut(string(page), "```conf\n")
	text, _, _ = strings.Cut(text, "```")
	var options server.Options
	require.NoError(t, options.ProcessConfigString(regexp.MustCompile(`\$\w+`).ReplaceAllString(strings.ReplaceAll(text, "models", "default"), "secret")))
	url := relaytest.Server(t, &options)
	as := func(user string) *nats.Conn { return relaytest.Connect(t, url, nats.UserInfo(user, "secret")) }
	relaytest.Serve(t, as("host"), 2, patience)

	bob := as("bob")
	overheard, err := bob.SubscribeSync("tnkbridge.default.alice.>")
	require.NoError(t, err)
	require.NoError(t, bob.Flush())
	py, err := open(t, as("alice"), natspool.Config{Client: "alice", Wait: patience})
	require.NoError(t, err)
	_, err = py.Call(t.Context(), "abs", 1)
	require.NoError(t, err)
	assert.ErrorIs(t, refusal(t, bob, natspool.Config{Client: "alice", Wait: patience}), nats.ErrPermissionViolation)
	_, err = overheard.NextMsg(10 * time.Millisecond)
	assert.Error(t, err)
	assert.NoError(t, refusal(t, bob, natspool.Config{Client: "bob", Wait: patience}))
}

// meddled returns a connection that reaches a host through two servers, with meddle
// saying how many times each message is passed from one to the other.
func meddled(t *testing.T, lease time.Duration, meddle func(*nats.Msg) int) *nats.Conn {
	near, far := relaytest.Server(t, &server.Options{}), relaytest.Server(t, &server.Options{})
	relaytest.Serve(t, relaytest.Connect(t, far), 2, lease, fixture)
	ends := []*nats.Conn{relaytest.Connect(t, near, nats.NoEcho()), relaytest.Connect(t, far, nats.NoEcho())}
	var one sync.Mutex
	for i, from := range ends {
		_, err := from.Subscribe(">", func(m *nats.Msg) {
			one.Lock()
			defer one.Unlock()
			for range meddle(m) {
				_ = ends[1-i].Publish(m.Subject, m.Data)
			}
		})
		require.NoError(t, errors.Join(err, from.Flush()))
	}
	return relaytest.Connect(t, near)
}

// resultFrame is how the reply to a call starts.
const resultFrame = "\xff\x00\x18\x00\x18\x00\x00\x00"

func TestALostOrRepeatedMessageIsAnErrorAndNoCallRunsTwice(t *testing.T) {
	for name, fault := range map[string]struct {
		text           string
		copies, atMost int
	}{
		"lost request": {"fixture.note", 0, 0}, "repeated request": {"fixture.note", 2, 1}, "lost reply": {resultFrame, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var struck bool
			py := start(t, meddled(t, 3*time.Second, func(m *nats.Msg) int {
				if struck || !bytes.Contains(m.Data, []byte(fault.text)) {
					return 1
				}
				struck = true
				return fault.copies
			}))
			marks := filepath.Join(t.TempDir(), "marks")
			_, err := py.Call(t.Context(), "fixture.note", marks, 0.5)
			assert.ErrorIs(t, err, bridge.ErrWorkerCrash)
			assert.ErrorContains(t, err, "lost or repeated")
			_, err = py.Call(t.Context(), "abs", 1)
			assert.NoError(t, err)
			runs, _ := os.ReadFile(marks)
			assert.LessOrEqual(t, len(runs), fault.atMost)
		})
	}
}

func TestALostOpeningIsMadeAgain(t *testing.T) {
	t.Parallel()
	var welcomes atomic.Int32
	start(t, meddled(t, patience, func(m *nats.Msg) int {
		if bytes.Contains(m.Data, []byte("lease_ns")) && welcomes.Add(1) == 1 {
			return 0
		}
		return 1
	}))
	assert.GreaterOrEqual(t, welcomes.Load(), int32(2))
}

type gate struct {
	open    chan struct{}
	written atomic.Int64
}

func (g *gate) Write(data []byte) (int, error) {
	<-g.open
	g.written.Add(int64(len(data)))
	return len(data), nil
}

func TestASlowReaderHoldsTheSenderBackAndKeepsItsLease(t *testing.T) {
	t.Parallel()
	const size, lease = 6 << 20, 3 * time.Second
	var carried atomic.Int64
	slow := &gate{open: make(chan struct{})}
	py := start(t, meddled(t, lease, func(m *nats.Msg) int {
		carried.Add(int64(len(m.Data)))
		return 1
	}), bridge.WithOutput(slow, nil))
	time.AfterFunc(lease+time.Second, func() {
		assert.Less(t, carried.Load(), int64(2<<20))
		close(slow.open)
	})
	_, err := py.Call(t.Context(), "fixture.run", fmt.Sprintf("print('x' * %d, end='')", size))
	require.NoError(t, err)
	assert.Eventually(t, func() bool { return slow.written.Load() == size }, patience, 10*time.Millisecond)
}
