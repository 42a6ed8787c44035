//go:build linux || darwin

package inprocess

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
)

var stressCalls = flag.Int("stress.calls", 3000, "how many calls each caller of TestRingsUnderCallersThatGiveUp makes")

// onBothWires runs a test on the rings, and on the pipes, which define what they mean.
func onBothWires(t *testing.T, test func(*testing.T, *bridge.Bridge), opts ...bridge.Option) {
	defer func(was bool) { useRings = was }(useRings)
	for _, useRings = range []bool{useRings, false} {
		t.Run(fmt.Sprint("rings=", useRings), func(t *testing.T) {
			py := open(t, opts...)
			test(t, py)
			require.NoError(t, py.Close())
		})
	}
}

func TestMessagesLongerThanARingAndAroundItsEnd(t *testing.T) {
	sizes := []int{ringBytes, 3 * ringBytes}
	for n := range 3000 {
		sizes = append(sizes, n%500)
	}
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		for _, size := range sizes {
			text := strings.Repeat("x", size)
			got, err := bridge.CallAs[string](t.Context(), py, "str", text)
			require.True(t, err == nil && got == text, "%d bytes: %v", size, err)
		}
	}, bridge.WithSharedMemory(0))
}

func TestRepliesAmongTheCallbacksOfAThread(t *testing.T) {
	const source = `
import sys, threading
def pester():
    while f("x" * 300_000): pass
sys.setswitchinterval(1e-5)
threading.Thread(target=pester).start()`
	py := open(t, bridge.WithSharedMemory(0))
	var heard atomic.Int64
	hear := func(text string) bool { return assert.Len(t, text, 300_000) && heard.Add(1) < 100 }
	_, err := py.Call(t.Context(), "exec", source, map[string]any{"f": hear})
	require.NoError(t, err)
	defer py.Call(t.Context(), "sys.setswitchinterval", 0.005) //nolint:errcheck // the interpreter outlives the test
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for n := 0; heard.Load() < 100; n++ {
		got, err := bridge.CallAs[int](ctx, py, "abs", -n)
		require.True(t, err == nil && got == n, "%d: %d, %v", n, got, err)
	}
}

// Few callers, who come and go, keep the reader changing between polling and sleep.
func TestRingsUnderCallersThatGiveUp(t *testing.T) {
	py := open(t)
	var group sync.WaitGroup
	for seed := range uint64(3) {
		group.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for n := range *stressCalls {
				limit, function, want := patience, "int", any(int64(n))
				switch random.IntN(10) {
				case 0:
					limit = time.Duration(random.IntN(20_000))
				case 1:
					function, want = "str", strconv.Itoa(n)
				case 2:
					function, want = "float", float64(n)
				case 3:
					time.Sleep(time.Microsecond)
				}
				ctx, cancel := context.WithTimeout(t.Context(), limit)
				got, err := bridge.CallAs[any](ctx, py, function, n)
				cancel()
				if gaveUp := limit < patience && errors.Is(err, context.DeadlineExceeded); !gaveUp && got != want {
					t.Errorf("%s(%d): %v, %v", function, n, got, err)
					return
				}
			}
		})
	}
	group.Wait()
}
