package bridge_test

import (
	"context"
	"errors"
	"maps"
	"slices"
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

func TestWorkersAreRecycled(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 1, MaxCalls: 3})
	calls := map[int]int{}
	for range 9 {
		calls[pidOf(t, pool)]++
	}
	assert.Equal(t, []int{3, 3, 3}, slices.Collect(maps.Values(calls)))

	pool = startPool(t, bridge.PoolConfig{Workers: 1, MaxMemory: 100 << 20})
	first := pidOf(t, pool)
	assert.Equal(t, first, pidOf(t, pool))
	check.Must(eval[any](t, pool, "log.append(b'x' * (120 << 20)) or time.sleep(0.02)"))(t)
	assert.NotEqual(t, first, pidOf(t, pool))
	assert.Equal(t, [2]int64{1, 0}, [2]int64{pool.Stats().Recycled, pool.Stats().Restarts})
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
