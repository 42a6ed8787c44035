package backends_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestThreads(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		py := p.start(t, []bridge.Option{bridge.WithThreads(50)}, bridge.WithGracePeriod(time.Second))
		for _, name := range []string{"values", "objects", "exceptions", "large values", "many goroutines", "callbacks", "coroutines"} {
			t.Run(name, func(t *testing.T) { calls[name](t, py) })
		}

		session := check.Must(py.NewSession(t.Context()))(t)
		db := call[bridge.Object](t, session, "sqlite3.connect", ":memory:")
		var group sync.WaitGroup
		for _, on := range []bridge.Caller{py, py, session} {
			group.Go(func() { assert.NoError(t, check.Failure(bridge.CallAs[int](t.Context(), on, "served.meet"))) })
		}
		assert.Len(t, check.Must(check.Collect(bridge.Stream[int](t.Context(), py, "served.meeting")))(t), 1)
		group.Wait()

		cancelled(t, py, "fixture.stall", "spin")
		assert.Eventually(t, func() bool { return call[string](t, py, "fixture.take_cleaned") == "spin" }, patience, 5*time.Millisecond)
		cancelled(t, py, "served.wait")
		time.Sleep(1200 * time.Millisecond)
		assert.Equal(t, [][]int{{1}}, call[[][]int](t, db, "execute", "select 1"), "a stuck call spares the worker")
		assert.NoError(t, py.Close())
	})
}

func TestThreadsAreTheHostsToChoose(t *testing.T) {
	nats := places[slices.IndexFunc(places, func(p place) bool { return p.name == "NATS" })]
	_, err := bridge.Start(t.Context(), append(nats.choose(t, nil), bridge.WithThreads(2))...)
	assert.ErrorContains(t, err, "WithThreads cannot be used")
}

func TestServingOnAPool(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		worker := []bridge.Option{bridge.WithPython(check.Must(python())(t)), bridge.WithImportPath("testdata")}
		pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 1, Concurrency: 4}, p.choose(t, worker)...))(t)
		defer pool.Close()
		halver := bridge.NewBatcher[int, int](pool, "served.halve", bridge.BatchConfig{})
		var group sync.WaitGroup
		for n := range 12 {
			group.Go(func() {
				half, err := halver.Call(t.Context(), n)
				assert.True(t, (err != nil) == (n%2 == 1) && half == n/2*(1-n%2), "%d: %d, %v", n, half, err)
				items, err := check.Collect(bridge.Stream[int](t.Context(), pool, "served.count", 3))
				assert.True(t, err == nil && slices.Equal(items, []int{0, 1, 2}), "%v, %v", items, err)
			})
		}
		group.Wait()
		session := check.Must(pool.NewSession(t.Context()))(t)
		assert.NoError(t, call[bridge.Object](t, session, "served.one_task").With(t.Context(), func(bridge.Object) error { return nil }))
		require.NoError(t, session.Close())

		old := call[int](t, pool, "os.getpid")
		assert.Equal(t, []int{old}, check.Must(bridge.CallAll[int](t.Context(), pool, "os.getpid"))(t))
		switch {
		case p.sharesProcess:
			assert.ErrorContains(t, pool.Reload(t.Context()), "a program has only one")
		case p.name == "NATS": // whose one worker is taken
			ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
			defer cancel()
			assert.ErrorIs(t, pool.Reload(ctx), context.DeadlineExceeded)
		default:
			require.NoError(t, pool.Reload(t.Context()))
			assert.NotEqual(t, old, call[int](t, pool, "os.getpid"))
			return
		}
		assert.Equal(t, old, call[int](t, pool, "os.getpid"))
	})
}

func TestRecyclingInProcess(t *testing.T) {
	here := places[slices.IndexFunc(places, func(p place) bool { return p.sharesProcess })]
	options := here.choose(t, []bridge.Option{bridge.WithPython(check.Must(python())(t))})
	pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 1, MaxCalls: 3}, options...))(t)
	defer pool.Close()
	for deadline := time.Now().Add(patience); pool.Stats().Recycled < 2; {
		require.Equal(t, 1, call[int](t, pool, "abs", -1))
		require.True(t, time.Now().Before(deadline), "%+v", pool.Stats())
	}
}
