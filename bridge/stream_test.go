package bridge_test

import (
	"context"
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestStream(t *testing.T) {
	py, pool, ctx := start(t), startPool(t, bridge.PoolConfig{Workers: 1}), within(t, patience)
	for _, on := range []bridge.Caller{py, pool, struct{ *bridge.Pool }{pool}} {
		for _, name := range []string{"serving.count", "service.stream"} {
			numbers := bridge.Stream[int](ctx, on, name, 3)
			for range 2 {
				assert.Equal(t, []int{0, 1, 2}, check.Must(check.Collect(numbers))(t))
			}
			items, err := check.Collect(bridge.Stream[int](ctx, on, name, 2, bridge.Kw("then", "raise")))
			assert.Equal(t, []int{0, 1}, items)
			assert.EqualError(t, err, "ValueError: dry")
			for _, err := range bridge.Stream[int](ctx, on, name, 1<<40) {
				require.NoError(t, err)
				break
			}
			assert.Equal(t, []string{"closed", "closed", "closed", "closed"}, takeLog(t, on))
		}
		assert.Equal(t, []string{"a", "b"}, check.Must(check.Collect(bridge.Stream[string](ctx, on, "sorted", "ba")))(t))
		assert.Equal(t, "TypeError", exception(t, check.Failure(check.Collect(bridge.Stream[int](ctx, on, "serving.count")))).Type)
		assert.ErrorContains(t, check.Failure(check.Collect(bridge.Stream[int](ctx, on, "os.getpid"))), "cannot be iterated")
	}
	assert.Equal(t, []string{"k"}, check.Must(check.Collect(bridge.Stream[string](ctx, object(t, py, "{'k': 1}"), "keys")))(t))

	assert.Panics(t, func() {
		for _, err := range bridge.Stream[int](ctx, pool, "serving.count", 3) {
			require.NoError(t, err)
			panic("in the body")
		}
	})
	nested := func(ctx context.Context) ([]int, error) {
		return check.Collect(bridge.Stream[int](ctx, pool, "range", 2))
	}
	assert.Equal(t, []int{0, 1}, check.Must(apply[[]int](t, pool, nested))(t))
	assert.Zero(t, pool.Stats().Active)

	var last bridge.Object
	for item, err := range bridge.Stream[bridge.Object](ctx, pool, "fixture.run", "[set()]") {
		require.NoError(t, err)
		assert.Equal(t, "set()", check.Must(item.Repr(ctx))(t))
		last = item
	}
	assert.ErrorIs(t, check.Failure(last.Repr(ctx)), bridge.ErrStaleHandle)
}

func TestStreamsShareWorkers(t *testing.T) {
	pool, g := startPool(t, bridge.PoolConfig{Workers: 2, Concurrency: 8}), newGate(t)
	streams := map[int][]func() (int, error, bool){}
	for range 16 {
		next, stop := iter.Pull2(bridge.Stream[int](within(t, patience), pool, "serving.pids", g))
		defer stop()
		pid, err, _ := next()
		require.NoError(t, err)
		streams[pid] = append(streams[pid], next)
	}
	require.NoError(t, pool.Reload(t.Context()))
	g.open(t)
	for pid, nexts := range streams {
		assert.Len(t, nexts, 8)
		for _, next := range nexts {
			again, err, _ := next()
			require.NoError(t, err)
			assert.Equal(t, pid, again, "a stream ends on the worker that it began on")
			_, _, more := next()
			assert.False(t, more)
		}
		awaitEnd(t, pid)
	}
}
