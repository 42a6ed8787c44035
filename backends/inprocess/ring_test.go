//go:build linux || darwin

package inprocess

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
	"github.com/tnkbridge/tnkbridge/worker"
)

var stressCalls = flag.Int("stress.calls", 3000, "how many calls each caller of TestSlotsUnderCallersThatGiveUp makes")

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

func needRings(t *testing.T) {
	if !useRings {
		t.Skip("this processor has no rings")
	}
}

// scalars returns the edges of each kind that a brief call can have, and then random ones.
func scalars() []any {
	all := []any{
		nil, true, false, "", "null", `],"[`, "\\", "\x00\n\x7f", "é😀", strings.Repeat("x", 3000),
		0.0, math.Copysign(0, -1), 2.0, 1e16, 1e-7, math.MaxFloat64, math.SmallestNonzeroFloat64,
		int64(math.MinInt64), int64(math.MaxInt64),
	}
	for shift := range 63 {
		n := int64(1) << shift
		all = append(all, n, n-1, -n, -n-1)
	}
	for random := rand.New(rand.NewPCG(1, 2)); len(all) < 1000; {
		if f := math.Float64frombits(random.Uint64()); f-f == 0 {
			all = append(all, f, int64(random.Uint64()))
		}
	}
	return all
}

func TestLinesLongerThanARingAndAroundItsEnd(t *testing.T) {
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

func TestLoneCallsKeepScalarsExact(t *testing.T) {
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		for _, want := range scalars() {
			got, err := bridge.CallAs[any](t.Context(), py, "copy.copy", want)
			require.NoError(t, err)
			require.Equal(t, fmt.Sprintf("%T %#[1]v", want), fmt.Sprintf("%T %#[1]v", got))
		}
		zeros := make([]any, 1800) // a short line, but too long for the slot once it is marshalled
		for i := range zeros {
			zeros[i] = 0
		}
		length, err := bridge.CallAs[float64](t.Context(), py, "math.hypot", append(zeros, 3, 4)...)
		require.NoError(t, err)
		assert.Equal(t, 5.0, length)
	})
}

func TestLoneCallsFailAndReleaseAsOthersDo(t *testing.T) {
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		ctx := t.Context()
		_, err := py.Call(ctx, "eval", "1")
		assert.ErrorIs(t, err, bridge.ErrSecurityViolation)
		_, err = py.Call(ctx, "math.pi")
		assert.ErrorIs(t, err, bridge.ErrTypeMismatch)
		_, err = py.Call(ctx, "math.sqrt", -1)
		var raised *bridge.PythonError
		require.ErrorAs(t, err, &raised)
		assert.Equal(t, "ValueError", raised.Type)
		beyond, err := bridge.CallAs[uint64](ctx, py, "pow", 2, 63)
		require.NoError(t, err)
		assert.Equal(t, uint64(1<<63), beyond)

		for range 50 {
			list, err := py.Call(ctx, "list", "abb")
			require.NoError(t, err)
			count, err := bridge.CallAs[int](ctx, list, "count", "b")
			require.NoError(t, err)
			require.Equal(t, 2, count)
			require.NoError(t, list.Close())
		}
		stats, err := py.Stats(ctx)
		require.NoError(t, err)
		assert.Zero(t, stats.LiveHandles)
	})
}

func TestAnswersAmongTheLinesOfAThread(t *testing.T) {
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

// Few callers, who come and go, keep the wire changing between the slots and the rings.
func TestSlotsUnderCallersThatGiveUp(t *testing.T) {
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

func TestAnAuditHookMayForbidMarshal(t *testing.T) {
	needRings(t)
	py := open(t)
	require.NoError(t, execute(t.Context(), py, `
import sys
def hook(event, args):
    if event == "marshal.loads" and sys.refusals < 3:
        sys.refusals += 1
        raise RuntimeError("forbidden")
sys.refusals = 0
sys.addaudithook(hook)`))
	for n := range 4 {
		got, err := bridge.CallAs[int](t.Context(), py, "abs", -n)
		require.True(t, err == nil && got == n, "%d: %d, %v", n, got, err)
	}
	assert.NoError(t, execute(t.Context(), py, "import sys; assert sys.refusals == 3"))
}

func TestRepliesKeepTheirOrderThroughTheSlot(t *testing.T) {
	needRings(t)
	g, err := start(t.Context(), worker.Config{Features: []string{"values", "brief"}})
	require.NoError(t, err)
	defer g.Stop(patience) //nolint:errcheck // other tests check how it ends
	w := g.wire.(*ringWire)
	// ask reports whether the reply came in the slot, and leaves it unread.
	ask := func(id int, function string) bool {
		head, stamp := w.answer.head.Load(), w.answer.stamp.Load()
		fmt.Fprintf(w, `[%d,"s","scalar","%s",null,[7]]`+"\n", id, function)
		replied := func() bool { return w.answer.head.Load() != head || w.answer.stamp.Load() != stamp }
		require.Eventually(t, replied, patience, time.Millisecond)
		return w.answer.stamp.Load() != stamp
	}
	lines := bufio.NewScanner(iotest.OneByteReader(w))
	expect := func(id int, value string) {
		require.True(t, lines.Scan())
		assert.Equal(t, fmt.Sprintf(`{"kind":"ok","req_id":%d,"value":%s}`, id, value), lines.Text())
	}

	assert.True(t, ask(1, "float"))
	assert.False(t, ask(2, "int"), "the slot is taken")
	expect(1, "7.0")
	assert.False(t, ask(3, "float"), "it would overtake a line")
	expect(2, "7")
	expect(3, "7.0")
	for id := 1 << 40; id < 1<<40+3; id++ {
		assert.True(t, ask(id, "int"))
		expect(id, "7")
	}

	fmt.Fprint(w, `[4,"s","scalar","int",null,[7]]`+"\n"+`{"unfinished":`)
	expect(4, "7")
	assert.False(t, ask(5, "int"), "it only looks like a call, and is the end of a line")
	require.True(t, lines.Scan())
	assert.Contains(t, lines.Text(), "not valid JSON")
}

func TestMarshalAgreesWithPython(t *testing.T) {
	py := open(t)
	list, err := tnkvalue.Codec{}.Of([]any{scalars(), []any{}, []any{[]any{1}}})
	require.NoError(t, err)
	text, err := tnkvalue.Codec{Compact: true}.Append(nil, list)
	require.NoError(t, err)
	parsed, err := py.Call(t.Context(), "json.loads", string(text))
	require.NoError(t, err)
	want, err := bridge.CallAs[[]byte](t.Context(), py, "marshal.dumps", parsed, 2)
	require.NoError(t, err)
	got, rest, ok := marshalArray(nil, append(text, "\n"...))
	assert.True(t, ok)
	assert.Equal(t, "\n", string(rest))
	assert.Equal(t, want, got)
}

func TestMarshalLeavesOtherTextAlone(t *testing.T) {
	const whole = `[1,"a\n",null,[2.5,"é"]]`
	others := []string{`{"a":1}`, `[{"kind":"ellipsis"}]`, `[9223372036854775808]`, `[1e999]`, `["\ud800"]`, "[\"\xff\"]", `[1,]`, `[1, 2]`}
	for end := range len(whole) {
		others = append(others, whole[:end])
	}
	for _, text := range others {
		_, _, ok := marshalArray(nil, []byte(text))
		assert.False(t, ok, text)
	}
}
