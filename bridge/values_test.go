package bridge_test

import (
	"fmt"
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/valuetest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// converts checks that a Python expression becomes want, both in one trip and by way of an Object.
func converts[T any](t *testing.T, py *bridge.Bridge, source string, want T) {
	t.Helper()
	assert.Equal(t, want, check.Must(eval[T](t, py, source))(t), source)
	o := object(t, py, source)
	defer o.Close()
	assert.Equal(t, want, check.Must(bridge.As[T](t.Context(), o))(t), source)
}

func mismatches[T any](t *testing.T, py *bridge.Bridge, source, message string) {
	t.Helper()
	before := liveHandles(t, py)
	_, err := eval[T](t, py, source)
	require.ErrorIs(t, err, bridge.ErrTypeMismatch, source)
	assert.ErrorContains(t, err, message)
	assert.LessOrEqual(t, liveHandles(t, py), before, "%s left a handle", source)
}

func repr(t *testing.T, py *bridge.Bridge, x any) string {
	t.Helper()
	return check.Must(bridge.CallAs[string](t.Context(), py, "repr", x))(t)
}

func ptr[T any](x T) *T { return &x }

func TestFloatsKeepTheirBits(t *testing.T) {
	py := start(t)
	payload := math.Float64frombits(0xfff8000000000123)
	floats := []float64{math.NaN(), payload, math.Inf(1), math.Inf(-1), math.Copysign(0, -1), 1, 1e16, 5e-324, 0.1}
	for _, f := range floats {
		assert.Equal(t, fmt.Sprintf("%016x", math.Float64bits(f)), check.Must(bridge.CallAs[string](t.Context(), py, "fixture.bits", f))(t))
		back := check.Must(bridge.CallAs[any](t.Context(), py, "fixture.same", f))(t)
		assert.Equal(t, math.Float64bits(f), math.Float64bits(back.(float64)))
	}
	nested := check.Must(bridge.CallAs[map[string][]float64](t.Context(), py, "fixture.same", map[string]any{"x": floats}))(t)
	for i, f := range floats {
		assert.Equal(t, math.Float64bits(f), math.Float64bits(nested["x"][i]))
	}
	converts(t, py, "[1, True, 1.0] * 4", []any{
		int64(1), true, 1.0, int64(1), true, 1.0, int64(1), true, 1.0, int64(1), true, 1.0,
	})
}

func TestIntegersAreExact(t *testing.T) {
	py := start(t)
	huge := new(big.Int).Exp(big.NewInt(10), big.NewInt(5000), nil)
	converts(t, py, "2**60+1", int64(1<<60+1))
	converts(t, py, "2**64-1", uint64(math.MaxUint64))
	converts(t, py, "-2**100", new(big.Int).Lsh(big.NewInt(-1), 100))
	converts(t, py, "[10**5000] * 8", []*big.Int{huge, huge, huge, huge, huge, huge, huge, huge})
	converts(t, py, "3.0", 3)
	assert.Equal(t, "18446744073709551615", repr(t, py, uint64(math.MaxUint64)))
	assert.Equal(t, huge, check.Must(bridge.CallAs[*big.Int](t.Context(), py, "fixture.same", huge))(t))

	mismatches[int64](t, py, "2**63", "Python int 9223372036854775808 does not fit Go int64")
	mismatches[float64](t, py, "2**60+1", "does not fit Go float64")
	mismatches[[]int8](t, py, "[1, 128]", "at [1]: Python int 128 does not fit Go int8")
	mismatches[uint](t, py, "-1", "Go uint")
	mismatches[int](t, py, "1.5", "Python float 1.5")
	mismatches[int](t, py, "True", "Python bool")
	mismatches[int](t, py, "None", "Python None")
	mismatches[float32](t, py, "0.1", "Go float32")
}

func TestTextAndBytes(t *testing.T) {
	py := start(t)
	converts(t, py, `b"\x00\xff"`, []byte{0, 255})
	converts(t, py, `bytearray(b"ab")`, []byte("ab"))
	converts(t, py, `[1, 2]`, []byte{1, 2})
	converts(t, py, `"a\n\"\\\0\u2028😀"`, "a\n\"\\\x00\u2028😀")
	converts(t, py, `decimal.Decimal("8.00000")`, "8.00000")
	converts(t, py, `__import__("uuid").UUID(int=1)`, uuid.UUID{15: 1})
	assert.Equal(t, `b'\x00\xff'`, repr(t, py, []byte{0, 255}))
	mismatches[float64](t, py, `decimal.Decimal("8.00000")`, "Python Decimal")
	mismatches[string](t, py, `b"ab"`, "Python bytes")
	mismatches[[]string](t, py, `"ab"`, "Python str")
	mismatches[string](t, py, `"\ud800"`, "lone surrogate")
	mismatches[[]string](t, py, `["a"] * 9 + ["\ud800"]`, "at [9]")

	assert.Equal(t, `'\ud800'`, repr(t, py, object(t, py, `"\ud800"`)), "a handle loses nothing")
	assert.Equal(t, `bad \ud800`, exception(t, check.Failure(eval[any](t, py, `fail("bad \ud800")`))).Message)
	assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "len", "\xff")), bridge.ErrTypeMismatch)
	assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "l\xffn")), bridge.ErrTypeMismatch)
}

func TestLargeText(t *testing.T) {
	py := start(t)
	for _, size := range []int{65_500, 50 << 20} {
		text := strings.Repeat("é-", size/3)
		o := check.Must(py.Call(t.Context(), "fixture.same", text))(t)
		assert.Equal(t, "str", o.Type())
		assert.True(t, text == check.Must(bridge.As[string](t.Context(), o))(t), "%d bytes changed", size)
	}
}

func TestContainers(t *testing.T) {
	py := start(t)
	converts(t, py, "{3}", []int{3})
	converts(t, py, "{3, 4}", map[int]struct{}{3: {}, 4: {}})
	converts(t, py, "(n * n for n in range(3))", []int{0, 1, 4})
	converts(t, py, "reusing(2)", []map[string]int{{"n": 0}, {"n": 1}})
	converts(t, py, "(1, 'a')", [2]any{int64(1), "a"})
	converts(t, py, "collections.OrderedDict(a=1)", map[string]int{"a": 1})
	converts(t, py, "Colour.RED", 7)
	converts(t, py, "Point(1, 2)", []int{1, 2})
	converts(t, py, "Point(1, 2)", struct{ X, Y int }{1, 2})
	converts(t, py, "[None, 1]", []*int{nil, ptr(1)})
	for _, source := range []string{"{3}", "Point(1, 2)", "collections.OrderedDict()", "Colour.RED", "[]"} {
		assert.Equal(t, tnkvalue.KindHandle, object(t, py, source).Value().Kind(), source)
	}

	const mixed = `{1: "a", "1": "b", (1, 2): "c"}`
	converts(t, py, mixed, map[any]string{int64(1): "a", "1": "b", [2]any{int64(1), int64(2)}: "c"})
	ordered := check.Must(eval[tnkvalue.Value](t, py, mixed))(t)
	assert.Equal(t, `{1: 'a', '1': 'b', (1, 2): 'c'}`, repr(t, py, ordered))
	mismatches[map[string]string](t, py, mixed, "Python int 1 does not fit Go string")
	mismatches[map[string]int](t, py, `{"1": 1, decimal.Decimal(1): 2}`, "would merge")
	mismatches[[3]int](t, py, "[1, 2]", "length 2")
	mismatches[[]string](t, py, "{'a': 1}", "Python dict")
	assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "len", map[any]int{1: 1, 1.0: 2})), bridge.ErrTypeMismatch)
}

type pet struct {
	Called   string `py:"name" json:"ignored"`
	BodyMass float64
	Labels   []string `json:"tags,omitempty"`
	Secret   string
}

type tree struct {
	Content  bridge.Object
	Children []tree
}

func TestStructs(t *testing.T) {
	py := start(t)
	rex := pet{Called: "Rex", BodyMass: 4.5, Labels: []string{"good"}}
	converts(t, py, `Pet("Rex", 4.5, ["good"])`, rex)
	converts(t, py, `{"name": "Rex", "BodyMass": 4.5, "tags": ["good"], "other": cyclic(), 1: 2}`, rex)
	assert.Equal(t, `{'name': 'Rex', 'body_mass': 4.5, 'tags': ['good'], 'secret': ''}`, repr(t, py, &rex))
	mismatches[[]pet](t, py, `[Pet("a", 1, []), Pet("b", 2, ["x", Box()])]`, "at [1].tags[1]: Python Box does not fit Go string")
	mismatches[pet](t, py, `{"body_mass": 1, "bodyMass": 2}`, "same field")
	mismatches[struct{ A, B bridge.Object }](t, py, `[Box()]`, "Python list")
	mismatches[struct {
		A bridge.Object
		B int
	}](t, py, `{"a": Box(), "b": "text"}`, "at b")

	root := check.Must(eval[tree](t, py, `{"content": 1, "children": [{"content": log, "children": []}]}`))(t)
	check.Must(bridge.CallMethod(root.Children[0].Content, "append", "through the handle"))(t)
	assert.Contains(t, takeLog(t, py), "through the handle", "an Object in a recursive type is the real list")
}

func TestTimes(t *testing.T) {
	py := startWithLibraries(t)
	noon := time.Date(2024, 2, 29, 12, 0, 0, 123456000, time.UTC)
	converts(t, py, "datetime.datetime(2024, 2, 29, 12, 0, 0, 123456)", noon)
	converts(t, py, "datetime.date(1, 1, 1)", time.Time{}.In(time.UTC))
	converts(t, py, "pd.Timestamp('2024-02-29 12:00:00.123456789')", noon.Add(789))
	converts(t, py, "np.array(['2024-02-29T12:00:00.123456789', 'NaT'], 'M8[ns]')", []*time.Time{ptr(noon.Add(789)), nil})
	converts(t, py, "datetime.timedelta(microseconds=-1)", -time.Microsecond)
	converts(t, py, "[pd.Timedelta(-1), np.timedelta64(2, 'h')]", []time.Duration{-1, 2 * time.Hour})
	converts(t, py, "[pd.NaT, pd.NA, None, float('nan')]", []*time.Time{nil, nil, nil, nil})
	mismatches[time.Time](t, py, "pd.NaT", "Python None")
	mismatches[time.Duration](t, py, "datetime.timedelta(days=200_000)", "timedelta")
	mismatches[time.Duration](t, py, "5", "Python int 5")

	india := noon.Add(999).In(time.FixedZone("IST", 5*3600+1800))
	assert.Equal(t, "2024-02-29 17:30:00.123456+05:30", check.Must(bridge.CallAs[string](t.Context(), py, "str", india))(t))
	back := check.Must(bridge.CallAs[time.Time](t.Context(), py, "fixture.same", india))(t)
	assert.Equal(t, "2024-02-29T17:30:00.123456+05:30", back.Format(time.RFC3339Nano))
	assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "str", noon.AddDate(9000, 0, 0))), bridge.ErrTypeMismatch)
}

func TestNumPyAndPandas(t *testing.T) {
	py := startWithLibraries(t)
	converts(t, py, "np.array([[1.5]])", 1.5)
	converts(t, py, "np.arange(4).reshape(2, 2).T", [][]int{{0, 2}, {1, 3}})
	converts(t, py, "[np.float32(0.1), np.uint64(2**63), np.True_, np.str_('a')]",
		[]any{float64(float32(0.1)), new(big.Int).Lsh(big.NewInt(1), 63), true, "a"})
	converts(t, py, "pd.Series([1, None], dtype='Int64')", []*int{ptr(1), nil})
	converts(t, py, "pd.Series({'a': 1})", map[string]int{"a": 1})
	converts(t, py, "pd.DataFrame({'a': [1, 2]})", map[string][]int{"a": {1, 2}})
	assert.Equal(t, tnkvalue.KindHandle, object(t, py, "np.array([1.5])").Value().Kind())
	assert.Equal(t, tnkvalue.KindInt, object(t, py, "np.int8(1)").Value().Kind())
	mismatches[float64](t, py, "np.ones(2)", "Python ndarray")

	type row struct {
		Name *string
		Mass *int
	}
	const table = "pd.DataFrame({'name': ['a', None], 'mass': [None, 2]})"
	rows := []row{{Name: ptr("a")}, {Mass: ptr(2)}}
	converts(t, py, table, rows)
	converts(t, py, table+".to_dict('records')", rows)
	assert.Equal(t, rows, check.Must(check.Collect(bridge.Each[row](t.Context(), object(t, py, table))))(t))

	iloc := check.Must(object(t, py, "pd.DataFrame({'a': [1, 2, 3, 4], 'b': 0})").Attr(t.Context(), "iloc"))(t)
	column := check.Must(iloc.Item(t.Context(), bridge.Tuple(bridge.Span(1, 3, nil), 0)))(t)
	assert.Equal(t, []int{2, 3}, check.Must(bridge.As[[]int](t.Context(), column))(t))
}

func TestEndlessValuesAreRefused(t *testing.T) {
	py := start(t)
	for _, source := range []string{"cyclic()", "nested(100_000)", "nested(60, 2)", "range(10**30)", "[['x' * 10**6] * 10] * 10**5"} {
		o := object(t, py, source)
		assert.ErrorIs(t, check.Failure(bridge.As[any](within(t, patience), o)), bridge.ErrValueTooLarge, source)
	}

	cyclic := map[string]any{}
	cyclic["self"] = cyclic
	var doubled any = 1
	for range 60 {
		doubled = []any{doubled, doubled}
	}
	loop := make([]any, 1)
	loop[0] = bridge.Span(loop, nil, nil)
	for _, arg := range []any{cyclic, doubled, loop} {
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "len", arg)), bridge.ErrValueTooLarge)
	}
}

func TestLimits(t *testing.T) {
	py := start(t, bridge.WithLimits(bridge.Limits{MessageBytes: 10_000, Depth: 3, Elements: 100, Handles: 5}))
	for fits, beyond := range map[string]string{
		"'x' * 9000":       "'x' * 10_001",
		"'é' * 4000":       "'é' * 6000",
		"nested(3)":        "nested(4)",
		"list(range(100))": "list(range(101))",
		"[Box] * 5":        "[Box] * 6",
	} {
		assert.ErrorIs(t, check.Failure(eval[tnkvalue.Value](t, py, beyond)), bridge.ErrValueTooLarge, beyond)
		assert.NoError(t, check.Failure(eval[tnkvalue.Value](t, py, fits)), fits)
	}
	assert.ErrorIs(t, check.Failure(eval[[]int](t, py, "counting()")), bridge.ErrValueTooLarge)
	for _, arg := range []any{strings.Repeat("x", 10_001), [][][][]int{{{{1}}}}, make([]any, 101)} {
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "len", arg)), bridge.ErrValueTooLarge)
	}
	assert.Zero(t, liveHandles(t, py))

	_, err := bridge.Start(t.Context(), bridge.WithLimits(bridge.Limits{Depth: -1}))
	assert.ErrorContains(t, err, "must be positive")
}

func TestAnyValueComesBackTheSame(t *testing.T) {
	py := start(t)
	valuetest.Check(t, func(r *rapid.T) {
		v := valuetest.Python().Draw(r, "value")
		back, err := bridge.CallAs[tnkvalue.Value](t.Context(), py, "fixture.same", v)
		require.NoError(r, err)
		require.True(r, v.Equal(back), "sent %v, got %v", v, back)
	})
}
