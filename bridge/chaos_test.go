package bridge_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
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
	"github.com/tnkbridge/tnkbridge/internal/check"
)

var (
	chaosCalls = flag.Int("chaos.calls", 12_000, "how many calls TestChaos makes")
	chaosSeed  = flag.Uint64("chaos.seed", 1, "the seed of TestChaos")
)

// chaosCall makes one of several kinds of call, each of which must give 7n+1.
func chaosCall(ctx context.Context, pool *bridge.Pool, random *rand.Rand, n int) (int, error) {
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
		items, err := check.Collect(bridge.Each[int](ctx, list))
		if err != nil {
			return 0, err
		}
		return items[0] + items[1] + items[2], nil
	}
	return bridge.CallAs[int](ctx, pool, "service.work", n)
}

// TestChaos makes checked calls while contexts end and workers are killed at
// random. The first of the workers is spared, so that a leak in Python would show.
func TestChaos(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 3}, silent)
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
					if random.IntN(10) == 0 {
						limit = time.Duration(random.IntN(20_000)) * time.Microsecond
					}
					ctx, cancel := context.WithTimeout(t.Context(), limit)
					got, err := chaosCall(ctx, pool, random, int(n))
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
	stats := pool.Stats()
	t.Logf("%d calls: %d answered, %d cancelled, %d lost to %d restarts; Go heap %d to %d kB, Python %d to %d kB",
		made.Load(), answered.Load(), cancelled.Load(), crashed.Load(), stats.Restarts,
		goBefore>>10, goAfter>>10, pythonBefore>>10, pythonAfter>>10)
	assert.True(t, slices.Contains(stats.PIDs, spared), "a worker that nobody killed has ended")
	assert.Greater(t, answered.Load(), made.Load()*3/4)
	assert.NotZero(t, cancelled.Load())
	assert.NotZero(t, stats.Restarts)
	assert.Less(t, goAfter, goBefore+1<<20)
	assert.Less(t, pythonAfter, pythonBefore+4<<20)
	require.NoError(t, pool.Close())
}
