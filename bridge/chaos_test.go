package bridge_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"iter"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
)

var (
	chaosCalls = flag.Int("chaos.calls", 6000, "how many calls TestChaos makes on each pool")
	chaosSeed  = flag.Uint64("chaos.seed", 1, "the seed of TestChaos")
)

// A chaosPool is a pool with a batcher.
type chaosPool struct {
	*bridge.Pool
	batcher *bridge.Batcher[int, int]
}

// call makes one of several kinds of call, each of which must give 7n+1.
func (pool chaosPool) call(ctx context.Context, random *rand.Rand, n int) (int, error) {
	switch kind := random.IntN(100); {
	case kind < 3:
		return bridge.CallAs[int](ctx, pool, "service.work", n, random.Float64()/500)
	case kind < 6:
		return bridge.CallAs[int](ctx, pool, "asyncio.sleep", 0, 7*n+1)
	case kind < 9:
		return bridge.CallAs[int](ctx, pool, "service.apply", func(ctx context.Context) (int, error) {
			return bridge.CallAs[int](ctx, pool, "service.work", n)
		})
	case kind < 12:
		session, err := pool.NewSession(ctx)
		if err != nil {
			return 0, err
		}
		defer session.Close()
		list, err := session.Call(ctx, "list", []int{n, 6 * n, 1})
		if err != nil {
			return 0, err
		}
		return sum(bridge.Each[int](ctx, list))
	case kind < 14:
		return sum(bridge.Stream[int](ctx, pool, "serving.parts", n))
	case kind < 16:
		return sum(bridge.Stream[int](ctx, pool, "serving.async_parts", n))
	case kind < 17:
		for part, err := range bridge.Stream[int](ctx, pool, []string{"serving.parts", "serving.async_parts"}[n%2], n) {
			return part + 6*n + 1, err // leaves the rest
		}
	case kind < 35:
		return pool.batcher.Call(ctx, n)
	case kind < 37:
		_, err := pool.batcher.Call(ctx, -n)
		if raised, ok := errors.AsType[*bridge.PythonError](err); ok && raised.Message == fmt.Sprint(-n) {
			return 7*n + 1, nil
		}
		return 0, err
	}
	return bridge.CallAs[int](ctx, pool, "service.work", n)
}

func sum(numbers iter.Seq2[int, error]) (total int, _ error) {
	for n, err := range numbers {
		if total += n; err != nil {
			return 0, err
		}
	}
	return total, nil
}

// TestChaos makes checked calls while contexts end and workers are killed at random.
func TestChaos(t *testing.T) {
	t.Run("default", func(t *testing.T) { chaos(t, bridge.PoolConfig{Workers: 3}, false) })
	t.Run("threads", func(t *testing.T) {
		chaos(t, bridge.PoolConfig{Workers: 3, Concurrency: 8}, false, bridge.WithThreads(4))
	})
	t.Run("forks and reloads", func(t *testing.T) {
		chaos(t, bridge.PoolConfig{Workers: 3, Concurrency: 4, MaxCalls: 2000}, true, bridge.WithThreads(2), bridge.WithPreload("serving", "service"))
	})
}

// chaos spares the first of the workers unless it reloads them, so that a leak in Python would show.
func chaos(t *testing.T, config bridge.PoolConfig, reloads bool, opts ...bridge.Option) {
	pool := chaosPool{Pool: startPool(t, config, append(opts, silent)...)}
	pool.batcher = bridge.NewBatcher[int, int](pool, "serving.work_on_all", bridge.BatchConfig{MaxSize: 8})
	spared := pool.Stats().PIDs[0]
	killEvery := int64(max(*chaosCalls/200, 1500))
	var made, answered, cancelled, crashed atomic.Int64

	phase := func(number, calls int) (goHeap uint64, python int64) {
		var group sync.WaitGroup
		for g := range 64 {
			group.Go(func() {
				random := rand.New(rand.NewPCG(*chaosSeed, uint64(64*number+g)))
				for range calls / 64 {
					n, limit := made.Add(1), patience
					if n%killEvery == 0 {
						if victim, err := os.FindProcess(pool.Stats().PIDs[1+random.IntN(2)]); err == nil {
							_ = victim.Kill()
							_ = victim.Release()
						}
					}
					if reloads && n%(2*killEvery) == killEvery/2 {
						assert.NoError(t, pool.Reload(t.Context()))
					}
					if random.IntN(10) == 0 {
						limit = time.Duration(random.IntN(20_000)) * time.Microsecond
					}
					ctx, cancel := context.WithTimeout(t.Context(), limit)
					got, err := pool.call(ctx, random, int(n))
					cancel()
					switch {
					case err == nil && got == 7*int(n)+1:
						answered.Add(1)
					case errors.Is(err, context.DeadlineExceeded) && limit != patience:
						cancelled.Add(1)
					case errors.Is(err, bridge.ErrWorkerCrash), errors.Is(err, bridge.ErrStaleHandle):
						crashed.Add(1)
					default:
						t.Errorf("call %d, with a limit of %v, gave %d, %v", n, limit, got, err)
						return
					}
				}
			})
		}
		group.Wait()
		var memory runtime.MemStats
		runtime.GC()
		runtime.GC() // empties the pools of buffers
		runtime.ReadMemStats(&memory)
		statm, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", spared))
		_, _ = fmt.Sscan(string(statm), new(int), &python)
		return memory.HeapAlloc, python * int64(os.Getpagesize())
	}

	goBefore, pythonBefore := phase(0, *chaosCalls/5)
	goAfter, pythonAfter := phase(1, *chaosCalls-*chaosCalls/5)
	eventually(t, "every place to be free", func() bool { s := pool.Stats(); return s.InUse+s.Active+s.Waiting == 0 })
	stats := pool.Stats()
	t.Logf("%d calls: %d answered, %d cancelled, %d lost to %d restarts; Go heap %d to %d kB, Python %d to %d kB",
		made.Load(), answered.Load(), cancelled.Load(), crashed.Load(), stats.Restarts,
		goBefore>>10, goAfter>>10, pythonBefore>>10, pythonAfter>>10)
	assert.Greater(t, answered.Load(), made.Load()*3/4)
	assert.NotZero(t, cancelled.Load())
	assert.NotZero(t, stats.Restarts)
	assert.Less(t, goAfter, goBefore+1<<20)
	if assert.Equal(t, !reloads, slices.Contains(stats.PIDs, spared), "whether the first worker is left") && !reloads && !underQemu { // whose own memory grows
		assert.Less(t, pythonAfter, pythonBefore+4<<20)
	}
	require.NoError(t, pool.Close())
}
