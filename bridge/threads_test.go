package bridge_test

import (
	"context"
	"errors"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

// together runs work on so many goroutines, and returns their results.
func together[T any](t *testing.T, count int, work func(i int) (T, error)) []T {
	results, errs := make([]T, count), make([]error, count)
	var group sync.WaitGroup
	for i := range count {
		group.Go(func() { results[i], errs[i] = work(i) })
	}
	group.Wait()
	require.NoError(t, errors.Join(errs...))
	return results
}

func distinct(numbers []int) int { return len(slices.Compact(slices.Sorted(slices.Values(numbers)))) }

func threadOf(t *testing.T, on bridge.Caller) int {
	return check.Must(bridge.CallAs[int](within(t, patience), on, "threading.get_ident"))(t)
}

func TestCallsOverlapOnThreads(t *testing.T) {
	py, ctx := start(t, bridge.WithThreads(40)), within(t, patience)
	assert.Equal(t, 40, distinct(together(t, 40, func(int) (int, error) { return bridge.CallAs[int](ctx, py, "serving.meet", 40) })))
	for _, threads := range together(t, 10, func(int) ([]int, error) { return check.Collect(bridge.Stream[int](ctx, py, "serving.meeting", 10)) }) {
		assert.Equal(t, 1, distinct(threads), "a generator keeps to one thread")
	}

	limit := check.Must(bridge.CallAs[int](ctx, py, "sys.getrecursionlimit"))(t)
	together(t, 20, func(i int) (any, error) {
		if i%2 == 0 {
			return bridge.CallAs[any](ctx, py, "serving.nest", 190)
		}
		own := func(ctx context.Context) (int, error) { return bridge.CallAs[int](ctx, py, "serving.meet", 10) }
		return bridge.CallAs[any](ctx, py, "service.apply", own)
	})
	assert.Equal(t, limit, check.Must(bridge.CallAs[int](ctx, py, "sys.getrecursionlimit"))(t))

	g := newGate(t)
	for n, err := range bridge.Stream[int](ctx, py, "serving.stall_after_two", g) {
		if require.NoError(t, err); n == 2 {
			g.open(t)
		}
	}
	assert.Zero(t, liveHandles(t, py))
	assert.NoError(t, py.Close())
}

func TestNoMoreThanTheLimitRunAtOnce(t *testing.T) {
	py, ctx := start(t, bridge.WithThreads(3)), within(t, patience)
	counts := together(t, 24, func(i int) (int, error) {
		if i%2 == 0 {
			return bridge.CallAs[int](ctx, py, "serving.most_at_once")
		}
		session := check.Must(py.NewSession(ctx))(t)
		defer session.Close()
		return bridge.CallAs[int](ctx, session, "serving.most_at_once")
	})
	assert.LessOrEqual(t, slices.Max(counts), 3)
	eventually(t, "the spare threads to end", func() bool { return check.Must(bridge.CallAs[int](ctx, py, "threading.active_count"))(t) <= 5 })

	assert.ErrorContains(t, check.Failure(bridge.Start(ctx, bridge.WithThreads(-1))), "positive")
}

func TestASessionKeepsToOneThread(t *testing.T) {
	var hooked int
	py, ctx := start(t, bridge.WithThreads(2), bridge.WithStartHook(func(_ context.Context, s *bridge.Session) error {
		hooked = threadOf(t, s)
		return nil
	})), within(t, patience)
	assert.Equal(t, hooked, check.Must(eval[int](t, py, "__import__('threading').main_thread().ident"))(t))

	together(t, 6, func(i int) (any, error) {
		session := check.Must(py.NewSession(ctx))(t)
		defer session.Close()
		db := check.Must(session.Call(ctx, "sqlite3.connect", ":memory:"))(t)
		check.Must(db.CallMethod(ctx, "execute", "create table t (n)"))(t)
		for range 10 {
			assert.NoError(t, db.With(ctx, func(bridge.Object) error {
				return check.Failure(db.CallMethod(ctx, "execute", "insert into t values (?)", []int{i}))
			}))
		}
		rows, err := check.Collect(bridge.Stream[[]int](ctx, db, "execute", "select count(*), max(n) from t"))
		assert.Equal(t, [][]int{{10, i}}, rows)
		return nil, err
	})
	assert.Zero(t, liveHandles(t, py))

	// Only the thread that took an RLock can release it, and here others wait for it meanwhile.
	lock := check.Must(py.Call(ctx, "threading.RLock"))(t)
	together(t, 2, func(int) (any, error) {
		return nil, lock.With(ctx, func(bridge.Object) error { return check.Failure(py.Call(ctx, "time.sleep", 0.02)) })
	})
}

func TestAnIteratorThatIsDroppedFreesItsThread(t *testing.T) {
	py, ctx := start(t, bridge.WithThreads(2)), within(t, patience)
	for i := range 20 {
		iterator := check.Must(object(t, py, "[1, 2]").Iterator(ctx))(t)
		_, _, err := bridge.NextBatch[int](ctx, iterator, 1)
		require.NoError(t, err)
		if i%2 == 0 {
			iterator.Close()
		} else { // the release then goes inside the callback's return
			check.Must(py.Call(ctx, "service.apply", iterator.Close))(t)
		}
	}
	eventually(t, "the spare threads to end", func() bool { return check.Must(bridge.CallAs[int](ctx, py, "threading.active_count"))(t) < 8 })
}

func TestCancellingACallOnAThread(t *testing.T) {
	py, ctx := watch(t, bridge.WithThreads(2)), within(t, patience)
	cancel, outcome := py.begin(t, "service.stuck", "spinning")
	cancelOther, other := py.begin(t, "service.stuck", "spinning")
	assert.ErrorIs(t, check.Failure(py.Call(within(t, 20*time.Millisecond), "fixture.log.append", "queued")), context.DeadlineExceeded)
	cancel()
	assert.ErrorIs(t, <-outcome, context.Canceled)
	awaitLog(t, py, "finally")
	assert.Empty(t, other)
	cancelOther()
	awaitLog(t, py, "finally")

	next, stop := iter.Pull2(bridge.Stream[int](ctx, py, "serving.count", 1<<40))
	_, err, _ := next()
	require.NoError(t, err)
	stop()
	awaitLog(t, py, "closed")

	_, outcome = py.begin(t, "service.stuck", "spinning")
	assert.NoError(t, py.Close())
	assert.ErrorIs(t, <-outcome, bridge.ErrClosed)
}

// Long enough for a loaded machine to say that it is alive.
const shortGrace = 500 * time.Millisecond

func TestStuckThreads(t *testing.T) {
	t.Parallel()
	py := watch(t, bridge.WithThreads(2), bridge.WithGracePeriod(shortGrace), bridge.WithCloseTimeout(patience))
	kept := object(t, py, "[1]")
	stick := func(name string, args ...any) {
		cancel, outcome := py.begin(t, name, args...)
		time.Sleep(50 * time.Millisecond) // to get from the print to where it is stuck
		cancel()
		require.ErrorIs(t, <-outcome, context.Canceled)
	}
	stick("service.stuck", "locked")
	stick("service.nap", true)
	time.Sleep(2 * shortGrace)
	assert.Equal(t, 1, check.Must(kept.Len(t.Context()))(t))

	stick("service.stuck", "locked")
	err := check.Failure(py.Call(within(t, patience), "abs", 1))
	assert.ErrorIs(t, err, bridge.ErrWorkerCrash)
	assert.ErrorContains(t, err, "all its 2 threads")

	for n, call := range [][]any{{"service.stuck", "in C"}, {"serving.block_the_loop"}} {
		stick(call[0].(string), call[1:]...)
		eventually(t, "a worker that cannot go on to be killed", func() bool {
			stats, _ := py.Stats(within(t, patience))
			return stats.Restarts == n+2
		})
	}

	stick("service.stuck", "locked")
	time.Sleep(3 * shortGrace)
	assert.NoError(t, py.Close(), "it does not wait for a thread that is stuck")
}

func TestAPoolWithAStuckThread(t *testing.T) {
	t.Parallel()
	pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 1, Concurrency: 2}, silent, bridge.WithImportPath("testdata"),
		bridge.WithPreload("service"), bridge.WithThreads(8), bridge.WithGracePeriod(shortGrace), bridge.WithCloseTimeout(shortGrace)))(t)
	defer pool.Close()
	first := pidOf(t, pool)
	stick := func() {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := bridge.CallAs[any](ctx, pool, "serving.call_and_block", func() { time.AfterFunc(200*time.Millisecond, cancel) })
		require.ErrorIs(t, err, context.Canceled)
	}
	stick()
	time.Sleep(2 * shortGrace)
	assert.Equal(t, first, pidOf(t, pool))
	stick()
	assert.NotEqual(t, first, pidOf(t, pool))
	awaitEnd(t, first)
	assert.Equal(t, [2]int64{1, 0}, [2]int64{pool.Stats().Recycled, pool.Stats().Restarts})
}

func TestCancellingAWaitForAnotherThreadsImport(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "slow.py"), []byte("import time\ntime.sleep(1)\nseven = lambda: 7\n"), 0o600))
	py := start(t, bridge.WithThreads(4), bridge.WithImportPath(dir))
	var group sync.WaitGroup
	for _, limit := range []time.Duration{patience, 200 * time.Millisecond, patience} {
		session := check.Must(py.NewSession(t.Context()))(t)
		group.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), limit)
			defer cancel()
			if got, err := bridge.CallAs[int](ctx, session, "slow.seven"); limit == patience {
				assert.NoError(t, err)
				assert.Equal(t, 7, got)
			}
		})
		time.Sleep(100 * time.Millisecond) // so that they wait in this order
	}
	group.Wait()
}
