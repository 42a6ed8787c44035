package bridge_test

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/valuetest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// JSON lines define what frames mean. These tests give both the same work.

type framings struct{ lines, frames *bridge.Bridge }

func startBoth(t *testing.T, opts ...bridge.Option) framings {
	return framings{start(t, append(opts, bridge.WithJSONLines())...), start(t, opts...)}
}

var handleID = regexp.MustCompile(`h[0-9a-f]{8}-\d+`)

// outcome is a result as text, or its error: a mismatch in full, since it names the path, and otherwise its kind.
func outcome[T any](result T, err error) string {
	var raised *bridge.PythonError
	switch {
	case err == nil:
		v, err := tnkvalue.Of(result)
		return handleID.ReplaceAllString(fmt.Sprint(v, err), "")
	case errors.Is(err, bridge.ErrValueTooLarge):
		return "too large"
	case errors.As(err, &raised):
		return raised.Type
	}
	return strings.ReplaceAll(err.Error(), "frozenset", "set")
}

func agree[T any](t require.TestingT, test *testing.T, both framings, name string, args ...any) {
	want := outcome(bridge.CallAs[T](test.Context(), both.lines, name, args...))
	got := outcome(bridge.CallAs[T](test.Context(), both.frames, name, args...))
	require.True(t, want == got, "%.200v as %v:\nlines:  %.300s\nframes: %.300s", args, reflect.TypeFor[T](), want, got)
}

type shipment struct {
	ID      int
	Note    *string `json:"note,omitempty"`
	Weights []float64
	Ratios  []float32
	Labels  map[string][]string
	Parcels []parcel
	Extra   any
	*Carrier
}

type parcel struct {
	Code    string
	Fragile bool
	Count   uint64
}

type Carrier struct{ Name string }

var (
	anyFloat  = rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), math.Inf(-1), math.Copysign(0, -1)}))
	shipments = rapid.Custom(func(t *rapid.T) shipment {
		extras := []any{
			nil, 1, "\"\\\n\x00é", "\xff", []byte("b"), [2]int{1, 2}, time.Second, map[int]string{1: "a"}, map[string]struct{}{"a": {}},
			map[string]any{"kind": "handle", "id": "h1"}, []any{[]string(nil), (*parcel)(nil), new(2.5)}, struct{}{}, struct{ hidden int }{},
		}
		return shipment{
			rapid.Int().Draw(t, "id"), rapid.Ptr(rapid.String(), true).Draw(t, "note"),
			rapid.SliceOfN(anyFloat, 0, 80).Draw(t, "weights"), rapid.SliceOfN(rapid.Float32(), 0, 10).Draw(t, "ratios"),
			rapid.MapOfN(rapid.String(), rapid.SliceOfN(rapid.String(), 0, 2), 0, 3).Draw(t, "labels"),
			rapid.SliceOfN(rapid.Make[parcel](), 0, 70).Draw(t, "parcels"),
			rapid.SampledFrom(extras).Draw(t, "extra"), rapid.Make[*Carrier]().Draw(t, "carrier"),
		}
	})
)

func TestFramesAndLinesPassTheSameArguments(t *testing.T) {
	both := startBoth(t)
	valuetest.Check(t, func(r *rapid.T) {
		s := shipments.Draw(r, "shipment")
		agree[string](r, t, both, "fixture.arguments", s.Weights, bridge.Kw("shipment", &s), s.Extra)
		agree[string](r, t, both, "fixture.arguments", []shipment{s, {}}, bridge.Kw("ratios", s.Ratios))
		agree[any](r, t, both, "list", bridge.Tuple(s.Labels, s.Parcels))
		agree[shipment](r, t, both, "fixture.same", s)
	})
}

func TestFramesAndLinesGiveTheSameResults(t *testing.T) {
	for _, limits := range []bridge.Limits{{}, {Depth: 3, Elements: 60}} {
		both := startBoth(t, bridge.WithLimits(limits))
		valuetest.Check(t, func(r *rapid.T) {
			v := valuetest.Python().Draw(r, "value")
			agree[tnkvalue.Value](r, t, both, "fixture.same", v)
			agree[[]map[string]any](r, t, both, "fixture.same", v)
		})
	}
}

func TestFramesAndLinesAgreeAtTheEdges(t *testing.T) {
	type row struct{ A, B int }
	for _, limits := range []bridge.Limits{{}, {Depth: 3, Elements: 100, MessageBytes: 5000}} {
		both := startBoth(t, bridge.WithLimits(limits))
		for _, source := range []string{
			"None", "-2**64", "float('nan')", "'é' * 40_000", "b'x' * 70_000", "bytearray(3)", "Colour.RED", "1/0",
			"{1, 2}", "frozenset([3])", "(1, (2,))", "[Colour.RED, 1]", "[1, 2.0, None] * 20_000", "cyclic()",
			"nested(3)", "nested(4)", "nested(200)", "nested(201)", "list(range(100))", "list(range(101))", "[[1]] * 51",
			`struct.unpack('>d', b'\x3f\xed\xa0\x80\0\0\0\0')`, "['한'] * 3",
			"{'a': 1, 'b': 2, 'c': cyclic()}", "{'a': 1, 'b': 2, 'c': Box()}", "{'a': 1, 'b': 2, 'c': [0] * 10**5}",
			"[{'a': n, 'b': 2} for n in range(20_000)]", "[{'a': n, 'b': 2, 'c': [n]} for n in range(20_000)]",
			"[{'a': 1, 'b': datetime.timedelta(0)}, {'a': [1, {'b': (2,)}]}]", "collections.OrderedDict(a=1, b=[2])",
		} {
			agree[tnkvalue.Value](t, t, both, "fixture.run", source)
			agree[row](t, t, both, "fixture.run", source)
			agree[[]row](t, t, both, "fixture.run", source)
			agree[[]int](t, t, both, "fixture.run", source)
			agree[string](t, t, both, "fixture.run", source)
		}
	}
}

func TestNoPythonCodeRunsForABuiltinPart(t *testing.T) {
	type entry struct {
		Pair    [2]any
		Raw     []byte
		ByID    map[int][]float64
		Seen    map[string]struct{}
		Huge    *big.Int
		Missing float64
	}
	py := start(t)
	check.Must(bridge.Eval[any](t.Context(), py, "import sys; sys.steps = []; sys.setprofile(lambda *step: step[1] == 'call' and sys.steps.append(1))"))(t)
	steps := func(n int) int {
		one := entry{[2]any{1, bridge.Tuple("a")}, []byte("b"), map[int][]float64{1: make([]float64, 9)}, map[string]struct{}{"c": {}}, new(big.Int).Lsh(big.NewInt(1), 70), math.NaN()}
		entries := slices.Repeat([]entry{one}, n)
		check.Must(py.Call(t.Context(), "sys.steps.clear"))(t)
		require.Len(t, check.Must(bridge.CallAs[[]entry](t.Context(), py, "fixture.same", entries))(t), n)
		return check.Must(bridge.Eval[int](t.Context(), py, "len(__import__('sys').steps)"))(t)
	}
	steps(5000) // which imports what is needed
	assert.Less(t, steps(5000), 5000/10, "a few for each 64 KiB that is read")
}

func TestFramesAndLinesAgreeOnHardArguments(t *testing.T) {
	type dated struct {
		At   time.Time `py:",date"`
		When time.Time
		Tags []string
	}
	nest := func(levels int, wrap func(any) any) (inner any) {
		for range levels {
			inner = wrap(inner)
		}
		return inner
	}
	both := startBoth(t)
	for _, arg := range []any{
		nest(200, func(x any) any { return bridge.Tuple(x) }), nest(201, func(x any) any { return bridge.Tuple(x) }),
		nest(200, func(x any) any { return map[int]any{1: x} }), nest(200, func(x any) any { return map[string]any{"a": x} }),
		map[any]int{1: 1, 1.0: 2}, map[any]struct{}{1: {}, true: {}}, map[[2]int][]byte{{1, 2}: {0, '\n'}},
		tnkvalue.Dict(tnkvalue.Entry{Key: tnkvalue.String("a")}, tnkvalue.Entry{Key: tnkvalue.String("a")}),
		map[string]int{"\xff": 1}, map[string][]string{"a": {"\xff"}}, []any{make(chan int)}, [][]byte{make([]byte, 70_000), {}},
		[]any{strings.Repeat("é", 40_000), 1i, bridge.Span(1, nil, 2), new(big.Int).Lsh(big.NewInt(-1), 3000)},
		slices.Repeat([]dated{{time.Unix(1e9, 0).UTC(), time.Unix(2e9, 0).UTC(), []string{"a"}}}, 70), []dated{{}},
		tnkvalue.Naive([]any{dated{}}), [3][]int{make([]int, 20), make([]int, 64)}, make([]float32, 9000),
	} {
		agree[string](t, t, both, "fixture.arguments", arg, bridge.Kw("again", arg))
		agree[string](t, t, both, "fixture.arguments_from", func() any { return arg })
	}
}

func TestAListBehindAHandleIsNoPartOfTheMessage(t *testing.T) {
	py := start(t, bridge.WithLimits(bridge.Limits{Depth: 3, Elements: 50}))
	long := check.Must(py.Call(t.Context(), "fixture.run", "[nested(9)] * 99"))(t)
	assert.Equal(t, 40, check.Must(bridge.CallAs[int](t.Context(), py, "len", slices.Repeat([]any{long}, 40)))(t))
}

func TestTextWithASurrogateStaysInPython(t *testing.T) {
	py := start(t)
	for _, source := range []string{`['\ud800']`, `[{'k': '\udfff'}]`, `[{'\ud800': 1}]`, `['\ud800', *map(str, range(20_000))]`} {
		v := check.Must(eval[tnkvalue.Value](t, py, source))(t)
		var types []string
		for handle := range v.Handles() {
			types = append(types, handle.Type)
		}
		assert.Equal(t, []string{"str"}, types, source)
	}
}

func TestAnArrayInAFrameIsASnapshot(t *testing.T) {
	py := startWithLibraries(t, bridge.WithSharedMemory(0))
	refilled := object(t, py, "(a for a in [np.zeros(20_000)] for n in range(5) if not a.fill(n))")
	n := 0.0
	for array, err := range bridge.Each[[]float64](t.Context(), refilled) {
		require.NoError(t, err)
		assert.Equal(t, n, array[19_999])
		n++
	}
	assert.Equal(t, 5.0, n)

	sent := bridge.Array[float64]{Data: make([]float64, 200_000)}
	kept := check.Must(py.Call(t.Context(), "fixture.same", sent))(t)
	sent.Data[0] = 1
	require.NoError(t, kept.SetItem(t.Context(), 1, 2))
	assert.Equal(t, []float64{0, 2}, check.Must(bridge.As[[]float64](t.Context(), kept))(t)[:2])
}

func TestTheWireOfWithJSONLinesIsAllJSON(t *testing.T) {
	var log transcript
	py := start(t, bridge.WithJSONLines(), bridge.WithoutPolling(), bridge.WithWireLog(&log), bridge.WithSharedMemory(0))
	assert.Equal(t, [][]byte{{1}}, check.Must(bridge.CallAs[[][]byte](t.Context(), py, "fixture.same", [][]byte{{1}}))(t))
	assert.Contains(t, log.String(), `"args":[[{"kind":"bytes","base64":"AQ=="}]]}`)
	assert.Contains(t, log.String(), `< {"kind":"ok","req_id":1,"value":[{"kind":"bytes","base64":"AQ=="}]}`)
}
