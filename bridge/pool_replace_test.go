package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/worker"
)

// A loader is a start hook that stands for a model's loading. Once it is slow, each start waits for a verdict.
type loader struct {
	slow     atomic.Bool
	starts   atomic.Int64 // that were slow
	waiting  atomic.Int64
	verdicts chan error
}

func newLoader() *loader { return &loader{verdicts: make(chan error)} }

func (l *loader) option() bridge.Option {
	return bridge.WithStartHook(func(ctx context.Context, _ *bridge.Session) error {
		if !l.slow.Load() {
			return nil
		}
		l.starts.Add(1)
		l.waiting.Add(1)
		defer l.waiting.Add(-1)
		select {
		case err := <-l.verdicts:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
}

func (l *loader) awaitStart(t *testing.T) {
	eventually(t, "a worker to be loading", func() bool { return l.waiting.Load() > 0 })
}

func awaitEnd(t *testing.T, pids ...int) {
	eventually(t, "the old workers to end", func() bool { return !slices.ContainsFunc(pids, isRunning) })
}

func TestRecyclingNeverPauses(t *testing.T) {
	load := newLoader()
	pool := startPool(t, bridge.PoolConfig{Workers: 2, MaxCalls: 3}, load.option())
	old := pool.Stats().PIDs
	load.slow.Store(true)
	for range 4 {
		pidOf(t, pool)
	}
	assert.Zero(t, pool.Stats().Recycled)
	for range 2 {
		pidOf(t, pool)
	}
	load.awaitStart(t)
	for range 20 {
		assert.Contains(t, old, pidOf(t, pool))
	}
	assert.Equal(t, int64(1), load.waiting.Load(), "one at a time")

	load.verdicts <- errors.New("no model")
	eventually(t, "the failure to show", func() bool { return pool.Stats().StartError == "start hook: no model" })
	assert.Equal(t, old, pool.Stats().PIDs)
	load.verdicts <- nil
	load.verdicts <- nil
	awaitEnd(t, old...)
	stats := pool.Stats()
	assert.Equal(t, [2]int64{2, 0}, [2]int64{stats.Recycled, stats.Restarts})
	assert.Empty(t, stats.StartError)
	assert.Contains(t, stats.PIDs, pidOf(t, pool))
}

func TestALargeWorkerIsRecycled(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 1, MaxMemory: 100 << 20})
	first := pidOf(t, pool)
	assert.Equal(t, first, pidOf(t, pool))
	check.Must(eval[any](t, pool, "log.append(b'x' * (120 << 20)) or time.sleep(0.02)"))(t)
	awaitEnd(t, first)
	assert.NotEqual(t, first, pidOf(t, pool))
	assert.Equal(t, [2]int64{1, 0}, [2]int64{pool.Stats().Recycled, pool.Stats().Restarts})
}

func TestWithOneCallEachNoWorkerIsUsedTwice(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 2, MaxCalls: 1}, silent)
	var pids []int
	for n := range 3 {
		session := check.Must(pool.NewSession(t.Context()))(t)
		if n == 1 {
			require.ErrorIs(t, check.Failure(session.Call(t.Context(), "service.crash", "exit")), bridge.ErrWorkerCrash)
		}
		pids = append(pids, pidOf(t, session))
		assert.Equal(t, pids[len(pids)-1], pidOf(t, session))
		session.Close()
		pids = append(pids, pidOf(t, pool))
	}
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(pids))), 6)
	awaitEnd(t, pids...)
	assert.Equal(t, [2]int64{6, 1}, [2]int64{pool.Stats().Recycled, pool.Stats().Restarts})
}

func TestRecyclingWhereThereIsNoRoomForTwo(t *testing.T) {
	var last atomic.Pointer[worker.Process]
	onlyOne := settings.Launcher[bridge.Option](func(ctx context.Context, config worker.Config) (backend.Worker, error) {
		if previous := last.Load(); previous != nil && isRunning(previous.Info().PID) {
			return nil, backend.Full(errors.New("there is only one"))
		}
		process, err := worker.Start(ctx, config)
		last.Store(process)
		return process, err
	})
	pool := startPool(t, bridge.PoolConfig{Workers: 1, MaxCalls: 3}, onlyOne)
	assert.ErrorContains(t, pool.Reload(t.Context()), "there is only one")
	first := pidOf(t, pool)
	eventually(t, "a new worker", func() bool { return pidOf(t, pool) != first })
	assert.Equal(t, [2]int64{1, 0}, [2]int64{pool.Stats().Recycled, pool.Stats().Restarts})
}

func TestAnIdleWorkersDeathIsNoticed(t *testing.T) {
	load := newLoader()
	pool := startPool(t, bridge.PoolConfig{Workers: 2}, load.option())
	old := pool.Stats().PIDs
	load.slow.Store(true)
	kill(t, old[0])
	load.awaitStart(t)
	for range 10 {
		assert.Equal(t, old[1], pidOf(t, pool))
	}
	load.verdicts <- errors.New("no model")
	load.awaitStart(t)
	assert.Equal(t, old[1], pidOf(t, pool), "a failed start is no caller's concern while another worker is up")
	load.verdicts <- nil
	eventually(t, "the new worker to take calls", func() bool { return !slices.Contains(old, pidOf(t, pool)) })
	assert.Equal(t, int64(1), pool.Stats().Restarts)
}

func TestCallersHearWhyNoWorkerStarts(t *testing.T) {
	load, problem := newLoader(), errors.New("no model")
	pool := startPool(t, bridge.PoolConfig{Workers: 1}, load.option(), bridge.WithRestarts(bridge.Restarts{InARow: 2, Rest: time.Hour}))
	load.slow.Store(true)
	kill(t, pool.Stats().PIDs[0])
	load.awaitStart(t)
	for range 2 {
		failed := make(chan error)
		go func() { failed <- check.Failure(eval[int](t, pool, "1")) }()
		eventually(t, "the call to queue", func() bool { return pool.Stats().Waiting == 1 })
		load.verdicts <- problem
		assert.ErrorIs(t, <-failed, problem)
	}
	err := check.Failure(bridge.CallAs[int](within(t, patience), pool, "os.getpid"))
	assert.ErrorIs(t, err, bridge.ErrWorkerCrash, "during the rest calls fail at once")
	assert.ErrorIs(t, err, problem)

	load.slow.Store(false)
	require.NoError(t, pool.Reload(t.Context()))
	assert.NotZero(t, pidOf(t, pool))

	pool = startPool(t, bridge.PoolConfig{Workers: 2}, silent, bridge.WithRestarts(bridge.Restarts{InARow: -1}))
	for range 2 {
		assert.NotZero(t, pidOf(t, pool)+pidOf(t, pool))
		require.ErrorIs(t, check.Failure(bridge.CallAs[any](t.Context(), pool, "service.crash", "exit")), bridge.ErrWorkerCrash)
	}
	assert.ErrorContains(t, check.Failure(bridge.CallAs[int](within(t, patience), pool, "os.getpid")), "exit status 7")
}

func TestReloadFailsNoCall(t *testing.T) {
	dir := t.TempDir()
	deploy := func(source string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "deployed.py"), []byte(source), 0o600))
	}
	deploy("def version(): return 1")
	pool := startPool(t, bridge.PoolConfig{Workers: 2, Concurrency: 2}, bridge.WithImportPath(dir),
		bridge.WithStartHook(func(ctx context.Context, s *bridge.Session) error { return check.Failure(s.Import(ctx, "deployed")) }))
	version := func(on bridge.Caller) int {
		return check.Must(bridge.CallAs[int](t.Context(), on, "deployed.version"))(t)
	}
	old := pool.Stats().PIDs
	session := check.Must(pool.NewSession(t.Context()))(t)
	kept := object(t, session, "['kept']")

	var callers sync.WaitGroup
	var done atomic.Bool
	defer callers.Wait()
	defer done.Store(true)
	for range 4 {
		callers.Go(func() {
			for !done.Load() && assert.NoError(t, check.Failure(bridge.CallAs[any](t.Context(), pool, "time.sleep", 0.002))) {
				continue
			}
		})
	}

	deploy("raise OSError('no weights')")
	err := pool.Reload(t.Context())
	assert.EqualError(t, err, "reload stopped after 0 of 2 workers: start hook: OSError: no weights")
	assert.Contains(t, fmt.Sprintf("%+v", err), "deployed.py")
	assert.Equal(t, old, pool.Stats().PIDs)
	assert.Equal(t, 1, version(pool))

	deploy("def version(): return 22")
	require.NoError(t, pool.Reload(t.Context()))
	assert.Equal(t, []int{22, 22}, check.Must(bridge.CallAll[int](t.Context(), pool, "deployed.version"))(t))
	assert.Equal(t, 1, version(session))
	assert.Equal(t, "['kept']", check.Must(kept.Repr(t.Context()))(t))
	nested := func(ctx context.Context) (int, error) { return bridge.CallAs[int](ctx, pool, "deployed.version") }
	assert.Equal(t, 1, check.Must(apply[int](t, session, nested))(t), "a callback keeps to its old worker")
	session.Close()
	awaitEnd(t, old...)
	assert.Equal(t, [2]int64{0, 0}, [2]int64{pool.Stats().Recycled, pool.Stats().Restarts})
}

func TestAReloadEndsWithItsContextOrItsPool(t *testing.T) {
	load := newLoader()
	pool := startPool(t, bridge.PoolConfig{Workers: 2}, load.option())
	load.slow.Store(true)
	ctx, cancel := context.WithCancel(t.Context())
	reloaded := make(chan error)
	go func() { reloaded <- pool.Reload(ctx) }()
	load.verdicts <- nil
	eventually(t, "the second to be loading", func() bool { return load.waiting.Load() > 0 && load.starts.Load() == 2 })
	cancel()
	err := <-reloaded
	assert.ErrorIs(t, err, context.Canceled)
	assert.ErrorContains(t, err, "after 1 of 2")
	assert.NotEqual(t, pidOf(t, pool), pidOf(t, pool))

	go func() { reloaded <- pool.Reload(t.Context()) }()
	load.awaitStart(t)
	require.NoError(t, pool.Close())
	assert.ErrorIs(t, <-reloaded, bridge.ErrClosed)
	assert.ErrorIs(t, pool.Reload(t.Context()), bridge.ErrClosed)
}
