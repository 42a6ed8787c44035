package bridge_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/security"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// made evaluates an expression in testdata/libraries.py, where x is the argument.
func made[T any](t *testing.T, py bridge.Caller, source string, x ...any) (T, error) {
	return bridge.CallAs[T](t.Context(), py, "libraries.run", append([]any{source}, x...)...)
}

func gives[T any](t *testing.T, py *bridge.Bridge, source string, want T, x ...any) {
	t.Helper()
	if got, err := made[T](t, py, source, x...); assert.NoError(t, err, source) {
		assert.Equal(t, want, got, source)
	}
}

func refuses[T any](t *testing.T, py *bridge.Bridge, source, message string) {
	t.Helper()
	before := liveHandles(t, py)
	_, err := made[T](t, py, source)
	assert.ErrorIs(t, err, bridge.ErrTypeMismatch, source)
	assert.ErrorContains(t, err, message, source)
	assert.LessOrEqual(t, liveHandles(t, py), before, "%s left a handle", source)
}

func yields[T any](t *testing.T, py *bridge.Bridge, source string, want ...T) {
	t.Helper()
	o := check.Must(made[bridge.Object](t, py, source))(t)
	defer o.Close()
	assert.Equal(t, want, check.Must(check.Collect(bridge.Each[T](t.Context(), o)))(t), source)
}

// onBothWires runs a test on frames and on lines, whose results and errors must be the same.
func onBothWires(t *testing.T, test func(t *testing.T, py *bridge.Bridge)) {
	t.Run("frames", func(t *testing.T) { test(t, start(t)) })
	t.Run("lines", func(t *testing.T) { test(t, start(t, bridge.WithJSONLines())) })
}

func TestLibraries(t *testing.T) {
	py := startWithAll(t)
	t.Run("what is not imported stays so", func(t *testing.T) { testNothingIsImported(t, py) })
	t.Run("an index", func(t *testing.T) { testIndexes(t, py) })
	t.Run("frames", func(t *testing.T) { testFrames(t, py) })
	t.Run("arrays", func(t *testing.T) { testArrays(t, py) })
	t.Run("models", func(t *testing.T) { testModels(t, py) })
	t.Run("structs to frames", func(t *testing.T) { testStructsToFrames(t, py) })
	t.Run("openai", func(t *testing.T) { testOpenAI(t, py) })
}

// Where either side is older than the features columns and exceptions, neither uses their forms.
func TestWithoutTheNewerForms(t *testing.T) {
	var wire transcript
	py := startWithAll(t, bridge.WithJSONLines(), bridge.WithWireLog(&wire), settings.Option[bridge.Option](func(s *settings.Settings) {
		s.Worker.Features = slices.DeleteFunc(s.Worker.Features, func(f string) bool { return f == "columns" || f == "exceptions" })
	}))
	type row struct {
		At  time.Time
		Raw json.RawMessage
	}
	noon := time.Date(2024, 7, 1, 12, 0, 0, 0, check.Must(time.LoadLocation("Europe/Paris"))(t))
	for _, library := range []string{"pd.DataFrame", "pl.DataFrame", "pa.table"} {
		rows := check.Must(made[[]row](t, py, library+"({'at': x, 'raw': [[1]] * 20})", slices.Repeat([]time.Time{noon}, 20)))(t)
		assert.True(t, noon.Equal(rows[19].At) && string(rows[19].Raw) == "[1]", "%s gave %v", library, rows[19])
	}
	assert.Empty(t, exception(t, check.Failure(made[any](t, py, "1/0"))).Module)
	assert.NotRegexp(t, `"times"|"zone"|"plain_data"|"attributes"`, wire.String())
	assert.Contains(t, wire.String(), `"table"`)
}

func testNothingIsImported(t *testing.T, py *bridge.Bridge) {
	gives(t, py, "pl.DataFrame({'a': [1, 2], 'b': [30, 40]})", [][]int{{1, 30}, {2, 40}})
	gives(t, py, "pl.Series([1]).cast(pl.Datetime('ns'))", []time.Time{time.Unix(0, 1).UTC()})
	gives(t, py, "Image.new('RGB', (2, 1), (1, 2, 3))", bridge.Array[uint8]{Data: []uint8{1, 2, 3, 1, 2, 3}, Shape: []int{1, 2, 3}})
	gives(t, py, "following('__arrow_c_stream__', pl.DataFrame({'a': [1]}))", []map[string]int{{"a": 1}})
	gives(t, py, "[name for name in ('numpy', 'pandas', 'pyarrow') if name in sys.modules]", []string{})
}

func testIndexes(t *testing.T, py *bridge.Bridge) {
	type total struct {
		City  string
		Sales int
	}
	const grouped = "pd.DataFrame(SALES).groupby('city').sum()"
	totals := []total{{"Oslo", 4}, {"Rome", 20}}
	gives(t, py, grouped, totals)
	gives(t, py, grouped+"['sales']", totals)
	yields(t, py, grouped+"['sales']", totals...)
	gives(t, py, grouped+"['sales']", map[string]int{"Oslo": 4, "Rome": 20})
	gives(t, py, grouped, map[string]struct{ Sales int }{"Oslo": {4}, "Rome": {20}})
	gives(t, py, grouped, map[string]map[string]int{"sales": {"Oslo": 4, "Rome": 20}})
	gives(t, py, grouped, [][]int{{4}, {20}})
	gives(t, py, "pd.DataFrame(SALES).set_index('city', drop=False)[:1]", []total{{"Oslo", 1}})
	gives(t, py, "pd.DataFrame(SALES).set_index(['city', 'sales']).index[:1]", []total{{"Oslo", 1}})
	gives(t, py, "pd.DataFrame(SALES).describe()", map[string]struct{ Min, Max int }{"sales": {1, 20}})
	gives(t, py, "pd.DataFrame({'word': ['count', 'a'], 'count': [5, 6]}).set_index('word')",
		map[string]struct{ Count int }{"count": {5}, "a": {6}})
	refuses[map[string]total](t, py, "pd.DataFrame(SALES).set_index('city')", "have one label")
	refuses[map[string]total](t, py, "pl.DataFrame(SALES)", "convert it to a slice")
	refuses[map[string]struct{ A, B int }](t, py, "pd.crosstab(['a', 'b'], ['b', 'a'])", "both the rows and the columns")
	refuses[[]map[string]int](t, py, grouped, `at [0]["city"]`)
}

func testFrames(t *testing.T, py *bridge.Bridge) {
	refuses[[]struct{ Sale int }](t, py, "pl.DataFrame(SALES)", "which has 'city', 'sales': did you mean 'sales'?")
	refuses[[]struct{ A int }](t, py, "pd.DataFrame([[1, 2]])", "which has 0, 1")
	refuses[struct{ Sales []int }](t, py, "pd.DataFrame(SALES).groupby('city').agg(['sum'])", "('sales', 'sum')")
	refuses[[]struct{ A int }](t, py, "pd.DataFrame([[1, 2]], columns=['a', 'a'])", "two columns of one name")
	refuses[[]string](t, py, "pd.DataFrame(SALES)", "select a column")
	refuses[[]int](t, py, "pl.LazyFrame(SALES)", "collect")
	refuses[bridge.Array[float64]](t, py, "pd.DataFrame({'a': [2**60 + 1], 'b': [0.5]})", "does not fit Go float64")
	gives(t, py, "pd.DataFrame([0.25, 0.5, 0.75])", []float64{0.25, 0.5, 0.75})
	yields(t, py, "pd.DataFrame([0.25, 0.5])", 0.25, 0.5)
	gives(t, py, "pd.DataFrame()", []struct{ A int }{})
	gives(t, py, "pd.DataFrame([[1, 2]], columns=[7, 8])", []map[int]int{{7: 1, 8: 2}})
	gives(t, py, "pl.DataFrame(SALES)[:1]", json.RawMessage(`[{"city":"Oslo","sales":1}]`))
	gives(t, py, "pa.table(SALES).to_reader()", struct{ Sales []int }{[]int{1, 20, 3}})
	gives(t, py, "following('__arrow_c_stream__', pa.table({'a': [1], 'b': [2]}))", [][]int{{1, 2}})
	gives(t, py, "pa.array([[('k', 1)]], pa.map_(pa.string(), pa.int8()))", []map[string]int{{"k": 1}})
	gives(t, py, "pl.Series([[-1]]).cast(pl.List(pl.Duration('ns')))", [][]time.Duration{{-1}})
	gives(t, py, "pl.Series([decimal.Decimal('1.10')])", []string{"1.10"})

	type nested struct {
		At   *struct{ X int }
		Tags []int
	}
	const gapped = "pd.DataFrame([{'at': {'x': 1}, 'tags': [2]}, {}])"
	want := []nested{{&struct{ X int }{1}, []int{2}}, {}}
	gives(t, py, gapped, want)
	gives(t, py, gapped+".to_dict('records')", want)

	frame := check.Must(made[any](t, py, "pl.DataFrame(SALES)"))(t)
	require.IsType(t, bridge.Object{}, frame, "an any leaves a frame in Python")
	assert.Len(t, check.Must(check.Collect(frame.(bridge.Object).Iter(t.Context())))(t), 2, "Iter is Python's own loop")
}

func testArrays(t *testing.T, py *bridge.Bridge) {
	const matrix = "np.arange(4, dtype='int16').reshape(2, 2)"
	for _, source := range []string{
		"xr.DataArray(" + matrix + ")", "pd.DataFrame(" + matrix + ")", "pl.DataFrame({'a': [0, 2], 'b': [1.0, 3.0]})",
		"pa.array([[0, 1], [2, 3]])", "Image.frombytes('L', (2, 2), bytes(range(4)))", "[xr.DataArray([0, 1]), pl.Series([2, 3])]",
		"following('__array__', " + matrix + ")", "following('__array_interface__', " + matrix + ")",
		"following('__dlpack__ __dlpack_device__', " + matrix + ")", "memoryview(" + matrix + ")",
	} {
		gives(t, py, source, [][]int{{0, 1}, {2, 3}})
		gives(t, py, source, bridge.Array[float32]{Data: []float32{0, 1, 2, 3}, Shape: []int{2, 2}})
	}
	gives(t, py, "xr.DataArray(1.5)", 1.5)
	gives(t, py, "xr.DataArray(1.5)", bridge.Array[float64]{Data: []float64{1.5}, Shape: []int{}})
	gives(t, py, "list(xr.DataArray([1, 2]))", []int{1, 2})
	gives(t, py, "list(pa.array([1, None]))", []*int{ptr(1), nil})
	gives(t, py, "pa.chunked_array([[0, 1], [2]])[1:]", []int{1, 2})
	gives(t, py, "pa.py_buffer(b'\\xff')", []byte{255})
	gives(t, py, "np.ones((2, 3))", struct{ Shape []int }{[]int{2, 3}})
	gives(t, py, "np.array([(1,)], [('a', 'i4')])", struct{ A []int }{[]int{1}})
	yields(t, py, "xr.DataArray([[1], [2]])", []int{1}, []int{2})
	yields(t, py, "Image.new('L', (2, 1), 9)", []int{9, 9})

	gives(t, py, "np.ma.array([1, 2], dtype='uint8')", []byte{1, 2})
	for _, source := range []string{
		"np.ma.array([1, 2], mask=[0, 1], dtype='uint8')", "pa.array([1, None], 'uint8')",
		"pl.Series([1, None], dtype=pl.UInt8)", "pd.array([1, None], 'UInt8')",
	} {
		refuses[[]byte](t, py, source, "at [1]: Python None")
		refuses[bridge.Array[uint8]](t, py, source, "at [1]: Python None")
	}
}

func testModels(t *testing.T, py *bridge.Bridge) {
	type user struct {
		UserName   string
		Size, Copy int
		Tags       []struct{ Price string }
		Dict       string // a method of the model
	}
	want := user{UserName: "ann", Size: 1, Copy: 2, Tags: []struct{ Price string }{{"1.10"}}}
	gives(t, py, "model()", want)
	gives(t, py, "[model()] * 9", [9]user{want, want, want, want, want, want, want, want, want})
	gives(t, py, "model()", json.RawMessage(`{"user_name":"ann","tags":[{"price":"1.10"}],"copy":2,"size":1}`))
	gives(t, py, "model()", map[string]any{
		"user_name": "ann", "size": int64(1), "copy": int64(2), "tags": []any{map[string]any{"price": "1.10"}},
	})
	assert.IsType(t, bridge.Object{}, check.Must(made[any](t, py, "model()"))(t))
	refuses[[]any](t, py, "model()", "Python User does not fit")
	gives(t, py, "pydantic.RootModel[list[int]]([1])", []int{1})
	gives(t, py, "[attrs.make_class('A', ['size'])(n) for n in [5]] * 9", [9]user{{Size: 5}, {Size: 5}, {Size: 5}, {Size: 5}, {Size: 5}, {Size: 5}, {Size: 5}, {Size: 5}, {Size: 5}})
	gives(t, py, "requests.Request('get', 'http://localhost', headers={'A': 'b'}).prepare()", struct {
		Method  string
		Headers map[string]string
	}{"GET", map[string]string{"A": "b"}})
}

func TestAStructTakesPublicAttributes(t *testing.T) {
	type user struct {
		UserName    string
		Size        int
		Token, Save string
	}
	py := start(t)
	gives(t, py, "Plain()", user{UserName: "ann", Size: 3})
	gives(t, py, "read", []string{})
	gives(t, py, "Plain()", struct{ Costly int }{7})
	gives(t, py, "Slotted()", user{Size: 3})
	gives(t, py, "[Square(3)] * 8", [8]struct{ Costly int }{{9}, {9}, {9}, {9}, {9}, {9}, {9}, {9}})
	gives(t, py, "types.SimpleNamespace(size=1)", map[string]int{"size": 1})
	gives(t, py, `sqlite_row("select 'ann' as user_name, 3 as size")`, user{UserName: "ann", Size: 3})
	gives(t, py, `sqlite_row("select 1 as a, 2 as A")`, map[string]int{"a": 1, "A": 2})
	gives(t, py, `sqlite_row("select 1, 2")`, []int{1, 2})
	gives(t, py, "eval(\"type('T', (), {'size': 1})()\", {})", user{Size: 1}) // a class without a module
	gives(t, py, "logging.makeLogRecord({'levelno': 30})", struct{ LevelNo int }{30})
	refuses[user](t, py, `sqlite_row("select 1 as size, 2 as size")`, "a key twice")
	refuses[struct{ UserNam string }](t, py, "Plain()", "did you mean 'user_name'?")
	refuses[user](t, py, "object()", "Python object does not fit")
	refuses[map[string]any](t, py, "Plain()", "Python Plain does not fit")

	py = start(t, bridge.WithPolicy(security.Policy{AllowNames: []string{"_token"}, AllowModules: []string{"libraries"}}))
	gives(t, py, "Plain()", user{UserName: "ann", Size: 3, Token: "secret"})
	_, err := made[struct{ Module struct{ Argv []string } }](t, py, "Plain()")
	assert.ErrorIs(t, err, bridge.ErrSecurityViolation)
}

func TestPythonCodeCanRegisterAType(t *testing.T) {
	type price struct{ Euros, Cents int }
	py := start(t)
	refuses[price](t, py, "Money(250)", "Python Money does not fit")
	check.Must(py.Call(t.Context(), "libraries.register_money"))(t)
	gives(t, py, "Money(250)", price{2, 50})
	gives(t, py, "[type('Sub', (Money,), {})(1)]", []any{map[string]any{"euros": int64(0), "cents": int64(1)}})
	assert.Equal(t, "Money", check.Must(made[bridge.Object](t, py, "Money(1)"))(t).Type())
	assert.True(t, exception(t, check.Failure(made[any](t, py, "tnkworker.register(dict, list)"))).Matches("TypeError"))

	check.Must(made[any](t, py, "tnkworker.register(Money, lambda money: Money(1))"))(t)
	assert.ErrorIs(t, check.Failure(made[any](t, py, "Money(1)")), bridge.ErrValueTooLarge)
}

func testStructsToFrames(t *testing.T, py *bridge.Bridge) {
	type order struct {
		ID   int32
		Item string
		At   time.Time
		Due  time.Time `py:",naive"`
		Wait *time.Duration
	}
	paris := check.Must(time.LoadLocation("Europe/Paris"))(t)
	var orders []order
	for month := range 100 {
		at := time.Date(2024, time.Month(1+6*month), 1, 12, 0, 0, 0, paris)
		orders = append(orders, order{int32(month), "tea", at, at, ptr(time.Duration(month) * time.Second)})
	}
	orders[1].Wait = nil
	for _, rows := range []any{orders, orders[:2], tnkvalue.Columns(orders), tnkvalue.Columns([]*order{&orders[0], &orders[1]})} {
		gives(t, py, "[*pd.DataFrame(x)['at'].dt.hour[:2], *(pd.DataFrame(x).due > pd.Timestamp('2024-01-01 12:00'))[:2].astype(int)]",
			[]int{12, 12, 0, 1}, rows)
		gives(t, py, "str(pd.DataFrame(x)['at'].dt.tz)", "Europe/Paris", rows)
	}
	for i := range orders {
		orders[i].Due = time.Date(orders[i].At.Year(), orders[i].At.Month(), 1, 12, 0, 0, 0, time.UTC)
	}
	for _, library := range []string{"pd.DataFrame", "pl.DataFrame", "pa.table"} {
		back := check.Must(made[[]order](t, py, library+"(x)", tnkvalue.Columns(orders)))(t)
		assert.JSONEq(t, string(check.Must(json.Marshal(orders))(t)), string(check.Must(json.Marshal(back))(t)), library)
		gives(t, py, library+"(x)", map[string][]any{"id": {}, "item": {}, "at": {}, "due": {}, "wait": {}}, tnkvalue.Columns(orders[:0]))
	}
	gives(t, py, "[str(pd.DataFrame(x).id.dtype), *pd.DataFrame(x)['at'].dt.hour, *pd.DataFrame(x).item.str.upper()]",
		[]string{"int32"}, tnkvalue.Columns([]order(nil)))
	assert.ErrorContains(t, check.Failure(py.Call(t.Context(), "len", tnkvalue.Columns([]*order{nil}))), "at [0]: a row of Columns is nil")
	assert.ErrorContains(t, check.Failure(py.Call(t.Context(), "len", tnkvalue.Columns([]int{}))), "needs structs")
}
