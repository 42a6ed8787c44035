package bridge_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestCoroutinesOverlapOnOneLoop(t *testing.T) {
	py, ctx := start(t), within(t, patience)
	var group sync.WaitGroup
	for range 100 {
		group.Go(func() {
			loops, err := bridge.CallAs[int](ctx, py, "service.meet", 100)
			assert.NoError(t, err)
			assert.Equal(t, 1, loops)
		})
	}
	group.Wait()
	assert.Equal(t, "list", check.Must(py.Call(ctx, "asyncio.sleep", 0, []int{1}))(t).Type())
	assert.Equal(t, "SystemExit", exception(t, check.Failure(py.Call(ctx, "service.apply_async", object(t, py, "sys.exit")))).Type)
	assert.Equal(t, 1, check.Must(bridge.CallAs[int](ctx, py, "service.meet", 1))(t), "the loop has survived")
}

func TestCancellingACoroutine(t *testing.T) {
	py := watch(t)
	cancel, outcome := py.begin(t, "service.nap")
	assert.Empty(t, takeLog(t, py), "other calls run meanwhile")
	cancel()
	assert.ErrorIs(t, <-outcome, context.Canceled)
	eventually(t, "its finally block", func() bool { return len(takeLog(t, py)) == 1 })

	py = watch(t, bridge.WithGracePeriod(100*time.Millisecond))
	cancel, _ = py.begin(t, "service.nap", true)
	cancel()
	eventually(t, "a new worker", func() bool {
		stats, _ := py.Stats(t.Context())
		return stats.Restarts == 1
	})
}

func TestCoroutinesAndCallbacks(t *testing.T) {
	py, ctx := start(t), within(t, patience)
	calls := func(name string, args ...any) any {
		return func(ctx context.Context) (int, error) { return bridge.CallAs[int](ctx, py, name, args...) }
	}
	assert.Equal(t, 1, check.Must(bridge.CallAs[int](ctx, py, "service.apply_async", calls("abs", -1)))(t))
	assert.Equal(t, 2, check.Must(bridge.CallAs[int](ctx, py, "service.apply", calls("asyncio.sleep", 0, 2)))(t))
	assert.ErrorContains(t, check.Failure(py.Call(ctx, "service.apply_async", calls("asyncio.sleep", 0))), "cannot await another")
}

func TestAsyncGenerators(t *testing.T) {
	py, ctx := start(t), within(t, patience)
	all := check.Must(check.Collect(bridge.Each[int](ctx, check.Must(py.Call(ctx, "service.stream", 1000))(t))))(t)
	require.Len(t, all, 1000)
	assert.Equal(t, 999, all[999])

	assert.Equal(t, all[:100], check.Must(check.Collect(bridge.Each[int](ctx, check.Must(py.Call(ctx, "service.stutter", 100))(t))))(t))

	all, err := check.Collect(bridge.Each[int](ctx, check.Must(py.Call(ctx, "service.stream", 3, "raise"))(t)))
	assert.Equal(t, []int{0, 1, 2}, all)
	assert.EqualError(t, err, "ValueError: dry")
	takeLog(t, py)

	for _, last := range []int{0, 9} { // between batches, and while one is stalled
		for n, err := range bridge.Each[int](ctx, check.Must(py.Call(ctx, "service.stream", 10, "stall"))(t)) {
			require.NoError(t, err)
			if n == last {
				break
			}
		}
		eventually(t, "the generator to be closed", func() bool { return len(takeLog(t, py)) == 1 })
	}
}

func TestAsyncWith(t *testing.T) {
	py := start(t)
	require.NoError(t, check.Must(py.Call(t.Context(), "service.connection"))(t).With(t.Context(), func(entered bridge.Object) error {
		assert.Equal(t, "connected", entered.String())
		return nil
	}))
	assert.Equal(t, []string{"disconnected"}, takeLog(t, py))
}
