package bridge_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

var frameSeeds = flag.Int("frames.seeds", 25, "how many random frames each library makes")

// startWithAll starts a worker that has every library that the tests convert from.
func startWithAll(t *testing.T, opts ...bridge.Option) *bridge.Bridge {
	t.Helper()
	if testing.Short() {
		t.Skip("-short tests the standard library only")
	}
	return start(t, append(opts, bridge.WithPackages(check.Libraries...))...)
}

type (
	point struct {
		X    int
		When time.Time
	}
	// A looseRow takes any gap, and a strictRow none in most columns.
	looseRow struct {
		ID, Count  *int64
		Score      *float64
		Name, Kind *string
		Flag       *bool
		At, Day    *time.Time
		Took       *time.Duration
		Tags       *[]int
		Point      *point
	}
	strictRow struct {
		ID, Count  int64
		Score      float64
		Name, Kind string
		Flag       bool
		At, Day    time.Time
		Took       time.Duration
		Tags       []int
		Point      point
	}
	looseColumns struct {
		ID, Count  []*int64
		Score      []*float64
		Name, Kind []*string
		Flag       []*bool
		At, Day    []*time.Time
		Took       []*time.Duration
		Tags       []*[]int
		Point      []*point
	}
)

// A sample is a frame, and what its own library reads from it.
type sample struct {
	frame   bridge.Object
	Columns []string
	Index   []string
	Rows    []map[string]any
}

// canonical is the function of that name in dataframes.py. Of a struct it takes only the fields that are named.
func canonical(x reflect.Value, named []string) any {
	if x.Kind() == reflect.Pointer || x.Kind() == reflect.Interface {
		if x.IsNil() {
			return nil
		}
		return canonical(x.Elem(), named)
	}
	switch v := x.Interface().(type) {
	case bool:
		return v
	case string:
		return "text " + v
	case time.Duration:
		return fmt.Sprint("duration ", int64(v))
	case time.Time:
		_, offset := v.Zone()
		return fmt.Sprint("time ", v.UnixNano(), " ", offset, " ", v.Location())
	case int, int64:
		return fmt.Sprint("number ", v)
	case float64:
		if math.IsNaN(v) {
			return nil
		} else if math.IsInf(v, 1) {
			return "number +Inf"
		}
		return "number " + new(big.Rat).SetFloat64(v).RatString()
	}
	entries, items := map[string]any{}, []any{}
	switch x.Kind() {
	case reflect.Struct:
		for field, value := range x.Fields() {
			if key := strings.ToLower(field.Name); x.Type() == reflect.TypeFor[point]() || slices.Contains(named, key) {
				entries[key] = canonical(value, named)
			}
		}
	case reflect.Map:
		for key, value := range x.Seq2() {
			entries[fmt.Sprint(canonical(key, nil))] = canonical(value, named)
		}
		if x.Type().Key().Kind() == reflect.String && x.Type().Elem().Kind() != reflect.Struct {
			for key, value := range maps.Clone(entries) {
				delete(entries, key)
				entries[strings.TrimPrefix(key, "text ")] = value
			}
		}
	case reflect.Slice:
		if x.IsNil() {
			return nil
		}
		for _, item := range x.Seq2() {
			items = append(items, canonical(item, named))
		}
		return items
	default:
		return fmt.Sprint(x)
	}
	return entries
}

// outcomes counts, for each Go type, the frames that it took.
type outcomes map[string]int

// agrees requires what the library reads, or with mayRefuse a mismatch. A nil want requires the mismatch.
func agrees[T any](t *testing.T, s sample, took outcomes, mayRefuse bool, want any) {
	t.Helper()
	got, err := bridge.As[T](t.Context(), s.frame)
	name := reflect.TypeFor[T]().String()
	if took[name] += 0; (mayRefuse || want == nil) && errors.Is(err, bridge.ErrTypeMismatch) {
		return
	}
	require.NoError(t, err, name)
	require.Equal(t, want, canonical(reflect.ValueOf(got), slices.Concat(s.Columns, s.Index)), name)
	took[name]++
}

func (s sample) checkEveryShape(t *testing.T, took outcomes) {
	rows, matrix, flat, byLabel := []any{}, []any{}, []any{}, map[string]any{}
	columns, withoutIndex := map[string]any{}, map[string]any{}
	for _, name := range slices.Concat(s.Index, s.Columns) {
		cells := []any{}
		for _, row := range s.Rows {
			cells = append(cells, row[name])
		}
		if columns[name] = cells; !slices.Contains(s.Index, name) {
			withoutIndex[name] = cells
		}
	}
	hasGaps := false
	for _, row := range s.Rows {
		var cells []any
		for _, name := range s.Columns {
			cells, hasGaps = append(cells, row[name]), hasGaps || row[name] == nil
		}
		rows, matrix, flat = append(rows, row), append(matrix, cells), append(flat, cells...)
		if len(s.Index) == 1 {
			byLabel[fmt.Sprint(row[s.Index[0]])] = row
		}
	}
	isNumeric := !hasGaps && !slices.ContainsFunc(s.Columns, func(name string) bool { return name != "count" && name != "score" })

	agrees[[]looseRow](t, s, took, false, rows)
	agrees[[]*looseRow](t, s, took, false, rows)
	agrees[[]strictRow](t, s, took, hasGaps, rows)
	agrees[[]map[string]any](t, s, took, false, rows)
	agrees[[]map[string]float64](t, s, took, !isNumeric || s.Index != nil, rows)
	agrees[[]any](t, s, took, false, rows)
	agrees[[][]any](t, s, took, false, matrix)
	agrees[[][]float64](t, s, took, !isNumeric, matrix)
	agrees[[][]*int64](t, s, took, true, matrix)
	agrees[looseColumns](t, s, took, false, columns)
	agrees[map[string][]any](t, s, took, false, columns)
	agrees[map[string]any](t, s, took, false, columns)
	agrees[map[string][]float64](t, s, took, !isNumeric, withoutIndex)
	if len(s.Index) == 1 && len(s.Rows) > 0 {
		agrees[map[any]looseRow](t, s, took, len(byLabel) < len(s.Rows), byLabel)
	}
	var single any
	if len(s.Columns) == 1 || len(s.Rows) == 0 {
		single = flat
	}
	agrees[[]float64](t, s, took, !isNumeric, single)
	agrees[[]*string](t, s, took, true, single)

	array, err := bridge.As[bridge.Array[float64]](t.Context(), s.frame)
	if isNumeric || !errors.Is(err, bridge.ErrTypeMismatch) {
		require.NoError(t, err)
		require.Equal(t, flat, canonical(reflect.ValueOf(append([]float64{}, array.Data...)), nil))
		require.Equal(t, len(s.Rows), array.Shape[0])
	}
	each := append([]looseRow{}, check.Must(check.Collect(bridge.Each[looseRow](t.Context(), s.frame)))(t)...)
	require.Equal(t, rows, canonical(reflect.ValueOf(each), slices.Concat(s.Columns, s.Index)), "Each")
}

func checkRandomFrames(t *testing.T, py *bridge.Bridge, first int, libraries ...string) {
	took := outcomes{}
	for _, library := range libraries {
		for seed := first; seed < first+*frameSeeds; seed++ {
			t.Run(fmt.Sprint(library, "/", seed), func(t *testing.T) {
				made := check.Must(bridge.CallAs[[2]bridge.Object](t.Context(), py, "dataframes.make", seed, library))(t)
				s := sample{frame: made[0]}
				defer s.frame.Close()
				require.NoError(t, json.Unmarshal([]byte(made[1].String()), &s))
				s.checkEveryShape(t, took)
			})
		}
	}
	for name, frames := range took {
		assert.Positive(t, frames, "no frame fitted %s", name)
	}
}

func TestAFrameGivesItsLibrarysOwnRowsOrAMismatch(t *testing.T) {
	t.Run("frames", func(t *testing.T) {
		checkRandomFrames(t, startWithAll(t), 0, "pandas", "pandas on arrow", "polars", "pyarrow")
	})
	t.Run("lines", func(t *testing.T) {
		checkRandomFrames(t, startWithAll(t, bridge.WithJSONLines()), 1000, "pandas", "polars")
	})
	t.Run("pandas 2", func(t *testing.T) {
		if testing.Short() {
			t.Skip("-short tests the standard library only")
		}
		checkRandomFrames(t, start(t, bridge.WithPackages("pandas>=2,<3")), 2000, "pandas")
	})
}
