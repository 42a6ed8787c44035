package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func startPool(t *testing.T, config bridge.PoolConfig, opts ...bridge.Option) *bridge.Pool {
	pool := check.Must(bridge.NewPool(t.Context(), config, append(opts, bridge.WithImportPath("testdata"), longGrace)...))(t)
	t.Cleanup(func() { pool.Close() })
	return pool
}

func pidOf(t *testing.T, on bridge.Caller) int {
	return check.Must(bridge.CallAs[int](within(t, patience), on, "os.getpid"))(t)
}

func TestASessionPinsAWorker(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 2})
	session := check.Must(pool.NewSession(t.Context()))(t)
	pinned := pidOf(t, session)
	for range 10 {
		assert.Equal(t, pinned, pidOf(t, session))
		assert.NotEqual(t, pinned, pidOf(t, pool))
	}
	assert.Contains(t, pool.Stats().PIDs, pinned)
	assert.Equal(t, 1, pool.Stats().InUse)
	assert.Equal(t, "list", object(t, session, "[]").Type())
	assert.ErrorContains(t, check.Failure(eval[any](t, pool, "[Box()]")), "needs Pool.NewSession")

	require.NoError(t, session.Close())
	require.NoError(t, session.Close())
	assert.Zero(t, pool.Stats().InUse)
}

func TestTheQueueIsBoundedAndCloseDrainsIt(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 1, MaxQueue: 1})
	session := check.Must(pool.NewSession(t.Context()))(t)
	assert.ErrorIs(t, check.Failure(pool.NewSession(within(t, 10*time.Millisecond))), context.DeadlineExceeded)

	queued, closed := make(chan error), make(chan error)
	go func() { queued <- check.Failure(eval[int](t, pool, "1")) }()
	eventually(t, "the call to queue", func() bool { return pool.Stats().Waiting == 1 })
	assert.ErrorIs(t, check.Failure(eval[int](t, pool, "1")), bridge.ErrQueueFull)
	assert.Equal(t, int64(1), pool.Stats().Rejected)

	go func() { closed <- pool.Close() }()
	eventually(t, "the pool to refuse", func() bool { return errors.Is(check.Failure(eval[int](t, pool, "1")), bridge.ErrClosed) })
	assert.NotZero(t, pidOf(t, session), "a session works while the pool drains")
	session.Close()
	assert.NoError(t, <-queued)
	assert.NoError(t, <-closed)
}

func TestDrainingIsBounded(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 1, DrainTimeout: 20 * time.Millisecond})
	session := check.Must(pool.NewSession(t.Context()))(t)
	assert.ErrorContains(t, pool.Close(), "1 calls or sessions unfinished")
	assert.ErrorIs(t, check.Failure(eval[int](t, session, "1")), bridge.ErrClosed)
	assert.NoError(t, session.Close())
}

func TestWaitersAreServedInOrder(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 1})
	session := check.Must(pool.NewSession(t.Context()))(t)
	impatient, giveUp := context.WithCancel(t.Context())
	var group sync.WaitGroup
	for n := range 6 {
		group.Go(func() {
			if n%2 == 1 {
				assert.ErrorIs(t, check.Failure(bridge.CallAs[any](impatient, pool, "fixture.log.append", "gone")), context.Canceled)
			} else {
				assert.NoError(t, check.Failure(bridge.CallAs[any](t.Context(), pool, "fixture.log.append", strconv.Itoa(n))))
			}
		})
		eventually(t, "the call to queue", func() bool { return pool.Stats().Waiting == n+1 })
	}
	giveUp()
	eventually(t, "three to leave", func() bool { return pool.Stats().Waiting == 3 })
	session.Close()
	group.Wait()
	assert.Equal(t, []string{"0", "2", "4"}, takeLog(t, pool))
	stats := pool.Stats()
	assert.Equal(t, [2]int64{5, 6}, [2]int64{stats.Calls, stats.Waits})
	assert.Positive(t, stats.WaitTime)
}

// A gate is a file that Python waits for.
type gate string

func newGate(t *testing.T) gate  { return gate(filepath.Join(t.TempDir(), "gate")) }
func (g gate) open(t *testing.T) { require.NoError(t, os.WriteFile(string(g), nil, 0o600)) }

func TestTheLeastLoadedWorkerIsChosen(t *testing.T) {
	pool, g := startPool(t, bridge.PoolConfig{Workers: 2, Concurrency: 3}), newGate(t)
	var sessions []*bridge.Session
	for range 4 {
		sessions = append(sessions, check.Must(pool.NewSession(t.Context()))(t))
	}
	emptied, kept := pidOf(t, sessions[0]), pidOf(t, sessions[1])
	require.Equal(t, []int{emptied, kept}, []int{pidOf(t, sessions[2]), pidOf(t, sessions[3])})
	require.NotEqual(t, emptied, kept)
	require.NoError(t, errors.Join(sessions[0].Close(), sessions[2].Close()))
	for range 3 {
		assert.Equal(t, emptied, pidOf(t, pool))
	}

	pids := make(chan int)
	for range 5 {
		go func() {
			pid, err := bridge.CallAs[int](t.Context(), pool, "serving.await_file", g)
			assert.NoError(t, err)
			pids <- pid
		}()
	}
	eventually(t, "every place to be taken", func() bool { s := pool.Stats(); return s.Active == 6 && s.Waiting == 1 })
	assert.Equal(t, 2, pool.Stats().InUse)
	assert.Equal(t, kept, pidOf(t, sessions[1]), "a session goes on beside the coroutines")
	g.open(t)
	for range 5 {
		assert.Contains(t, []int{emptied, kept}, <-pids)
	}
	require.NoError(t, errors.Join(sessions[1].Close(), sessions[3].Close()))

	for _, config := range []bridge.PoolConfig{{Concurrency: -1}, {Concurrency: 2, MaxCalls: 1}} {
		assert.ErrorContains(t, check.Failure(bridge.NewPool(t.Context(), config)), "Concurrency")
	}
}

func TestCallAllReachesEveryWorker(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 3}, silent)
	session := check.Must(pool.NewSession(t.Context()))(t)
	pids := pool.Stats().PIDs
	assert.Equal(t, pids, check.Must(bridge.CallAll[int](t.Context(), pool, "os.getpid"))(t))

	got, err := bridge.CallAll[int](t.Context(), pool, "serving.fail_on", pids[1])
	assert.Equal(t, []int{pids[0], 0, pids[2]}, got)
	assert.EqualError(t, err, fmt.Sprintf("worker %d: KeyError: 'this one'", pids[1]))
	assert.Contains(t, fmt.Sprintf("%+v", err), "in fail_on")
	assert.ErrorContains(t, check.Failure(bridge.CallAll[bridge.Object](t.Context(), pool, "set")), "needs Pool.NewSession")

	require.ErrorIs(t, check.Failure(session.Call(t.Context(), "service.crash", "exit")), bridge.ErrWorkerCrash)
	got = check.Must(bridge.CallAll[int](t.Context(), pool, "os.getpid"))(t)
	assert.Equal(t, pool.Stats().PIDs, got, "it waits for a restart")
	assert.Equal(t, int64(1), pool.Stats().Restarts)

	require.NoError(t, errors.Join(session.Close(), pool.Close()))
	assert.ErrorIs(t, check.Failure(bridge.CallAll[int](t.Context(), pool, "os.getpid")), bridge.ErrClosed)
}

func TestThePIDOfAWorkerThatHangs(t *testing.T) {
	py := watch(t)
	pid := pidOf(t, py.Bridge)
	cancel, ended := py.begin(t, "service.stuck", "sleeping")
	assert.Equal(t, pid, py.WorkerPID())
	stats, err := py.Stats(within(t, time.Millisecond))
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	assert.Equal(t, pid, stats.PID)
	cancel()
	assert.ErrorIs(t, <-ended, context.Canceled)
}

func TestAPoolHealsAndNests(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 1}, silent)
	assert.ErrorIs(t, check.Failure(bridge.CallAs[any](t.Context(), pool, "service.crash", "segfault")), bridge.ErrWorkerCrash)
	nested := func(ctx context.Context) (int, error) { return bridge.CallAs[int](ctx, pool, "os.getpid") }
	assert.Equal(t, pidOf(t, pool), check.Must(apply[int](t, pool, nested))(t))
	assert.Equal(t, int64(1), pool.Stats().Restarts)

	_, err := bridge.NewPool(t.Context(), bridge.PoolConfig{}, bridge.WithPython("/no/such/python"))
	assert.ErrorContains(t, err, "/no/such/python")
}
