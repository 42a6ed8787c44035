package tables_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/security"
	"github.com/tnkbridge/tnkbridge/tables"
)

var packages = bridge.WithPackages(check.Libraries...)

type python struct {
	*bridge.Bridge
	t *testing.T
}

func start(t *testing.T, opts ...bridge.Option) python {
	py, err := bridge.Start(t.Context(), append(opts, packages, bridge.WithPolicy(security.Policy{AllowNames: []string{"eval"}}))...)
	require.NoError(t, err)
	t.Cleanup(func() { py.Close() })
	return python{py, t}
}

// eval evaluates an expression in which x is the argument.
func (py python) eval(source string, x any) bridge.Object {
	source = strings.NewReplacer("pd.", "__import__('pandas').", "pl.", "__import__('polars').", "pa.", "__import__('pyarrow').").Replace(source)
	o, err := py.Call(py.t.Context(), "eval", source, map[string]any{"x": x})
	require.NoError(py.t, err)
	return o
}

func (py python) read(table bridge.Object) arrow.RecordBatch {
	record, err := tables.Read(py.t.Context(), table)
	require.NoError(py.t, err)
	return record
}

const frame = `pd.DataFrame({
	'n': pd.array([2**60 + 1, None, 3] * 1000, dtype='Int64'),
	'x': [0.5, None, 2.0] * 1000,
	'kind': pd.Categorical(['b', None, 'a'] * 1000),
	'text': ['é', None, ''] * 1000,
	'when': pd.to_datetime(['2024-07-01 12:00', None, '2024-01-01 12:00'] * 1000).tz_localize('Europe/Paris'),
})`

func TestTablesSurviveTheRoundTrip(t *testing.T) {
	for _, py := range []python{start(t), start(t, bridge.WithSharedMemory(0))} {
		for _, library := range []struct {
			convert, same string
			back          func(context.Context, bridge.Caller, arrow.RecordBatch) (bridge.Object, error)
		}{
			{"x", "x[0].equals(x[1]) and x[0].dtypes.equals(x[1].dtypes)", tables.ToPandas},
			{"pl.from_pandas(x)", "x[0].equals(x[1]) and x[0].schema == x[1].schema", tables.ToPolars},
			{"pa.concat_tables([pa.table(x[:1]), pa.table(x[1:].reset_index(drop=True))])", "x[0].equals(x[1])", tables.ToPyArrow},
		} {
			original := py.eval(library.convert, py.eval(frame, nil))
			record := py.read(original)
			require.Equal(t, int64(3000), record.NumRows())
			var first []string
			for _, column := range record.Columns() {
				assert.Equal(t, 1000, column.NullN())
				first = append(first, column.ValueStr(0))
			}
			assert.Equal(t, []string{"1152921504606846977", "0.5", "b", "é"}, first[:4])
			assert.Equal(t, arrow.DICTIONARY, record.Column(2).DataType().ID())
			assert.Equal(t, "Europe/Paris", record.Column(4).DataType().(*arrow.TimestampType).TimeZone)

			back, err := library.back(t.Context(), py.Bridge, record)
			require.NoError(t, err)
			assert.Equal(t, "True", py.eval(library.same, []any{original, back}).String(), library.convert)
		}
	}
}

func TestARecordMadeInGoKeepsItsIntegers(t *testing.T) {
	py := start(t)
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "n", Type: arrow.PrimitiveTypes.Uint64, Nullable: true},
		{Name: "ok", Type: arrow.FixedWidthTypes.Boolean, Nullable: true},
		{Name: "small", Type: arrow.PrimitiveTypes.Int8},
	}, nil)
	record, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema,
		strings.NewReader(`[{"n": "18446744073709551615", "ok": null, "small": 1}, {"n": null, "ok": true, "small": 2}]`))
	require.NoError(t, err)
	df, err := tables.ToPandas(t.Context(), py.Bridge, record)
	require.NoError(t, err)
	assert.Equal(t, "UInt64 boolean int8 18446744073709551615", py.eval("' '.join(map(str, [*x.dtypes, x.n[0]]))", df).String())
}

// Long columns of floats without NaN take a short cut.
func TestALongFrameIsWhatPyArrowMakesOfIt(t *testing.T) {
	py := start(t)
	df := py.eval(`pd.DataFrame({'a': [0.5, -0.0] * 30_000, 1: [1, None] * 30_000, 'c': 'x', 'd': pd.array([1.5] * 60_000, 'float32')},
		index=[7, 7, 8] * 20_000)[::-1].rename(columns=str)`, nil)
	table, err := tables.ToPyArrow(t.Context(), py.Bridge, py.read(df))
	require.NoError(t, err)
	assert.Equal(t, "True", py.eval("x[0].equals(pa.Table.from_pandas(x[1]), check_metadata=True)", []any{table, df}).String())
	assert.Equal(t, "float64", py.eval("str(x.a.dtype)", df).String())
}

func TestATableMayBeLargerThanAMessage(t *testing.T) {
	py := start(t)
	record := py.read(py.eval("pa.table({'x': __import__('numpy').zeros(35_000_000)})", nil))
	assert.Equal(t, int64(35_000_000), record.NumRows())
}

func TestOddTables(t *testing.T) {
	py := start(t)
	assert.Zero(t, py.read(py.eval(frame+"[:0]", nil)).NumRows())
	assert.Equal(t, "k", py.read(py.eval("pd.Series([1], index=pd.Index(['a'], name='k'), name='v')", nil)).ColumnName(1))
	_, err := tables.Read(t.Context(), py.eval("[1]", nil))
	assert.ErrorIs(t, err, bridge.ErrTypeMismatch)

	py = start(t)
	py.eval("__import__('sys').modules.update(pyarrow=None)", nil)
	record := py.read(py.eval("pl.DataFrame({'a': [1, None]})", nil))
	back, err := tables.ToPolars(t.Context(), py.Bridge, record)
	require.NoError(t, err)
	assert.Equal(t, "[1, None]", py.eval("str(x['a'].to_list())", back).String(), "polars needs no pyarrow")
}

func TestANamedIndexIsAColumn(t *testing.T) {
	py := start(t)
	for _, ids := range []string{"[17, 942]", "[0, 1]"} {
		df := py.eval("pd.DataFrame({'x': [0.5, 1]}, index=pd.RangeIndex.from_range(range(x[0], x[1] + 1, x[1] - x[0]), name='id'))", py.eval(ids, nil))
		record := py.read(df)
		require.Equal(t, int64(2), record.NumCols())
		assert.Equal(t, "id "+strings.ReplaceAll(ids, ",", ""), fmt.Sprint(record.ColumnName(1), " ", record.Column(1)))
		back := check.Must(tables.ToPandas(t.Context(), py.Bridge, record))(t)
		assert.Equal(t, "True", py.eval("x[0].equals(x[1]) and x[1].index.name == 'id'", []any{df, back}).String())
	}
	assert.Equal(t, int64(1), py.read(py.eval("pd.DataFrame({'x': [1, 2, 3]})[1:]", nil)).NumCols())
}

func TestPolarsGivesTheSameRecordWithoutPyArrow(t *testing.T) {
	const long = `pl.select(n=pl.int_range(300_000)).with_columns(
		text=pl.col('n').cast(pl.String), tags=pl.concat_list(pl.col('n').cast(pl.String)),
		kind=(pl.col('n') // 100_000).cast(pl.String).cast(pl.Categorical))`
	py := start(t)
	df := py.eval(long, nil)
	without := py.read(df)
	require.Equal(t, "False", py.eval("'pyarrow' in __import__('sys').modules", nil).String())
	py.eval("pa.null()", nil)
	with := py.read(df)
	require.Equal(t, int64(300_000), without.NumRows())
	for i, column := range with.Columns() {
		assert.Equal(t, column.DataType().String(), without.Column(i).DataType().String())
		for _, row := range []int{0, 150_000, 299_999} {
			assert.Equal(t, column.ValueStr(row), without.Column(i).ValueStr(row))
		}
	}
}

func Example() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, packages)
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	df, _ := py.Call(ctx, "pandas.DataFrame", map[string][]float64{"mass": {3.5, 4}})
	record, _ := tables.Read(ctx, df)
	fmt.Println(record.ColumnName(0), record.Column(0))
	// Output: mass [3.5 4]
}
