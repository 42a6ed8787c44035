package bridge_test

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestKeysAndFields(t *testing.T) {
	type account struct {
		Name string `json:"name"`
		ID   int    `json:"id" py:",required"`
	}
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		gives(t, py, "{'Name': 'a', 'ID': 1}", account{"a", 1})
		gives(t, py, "{'Name': 'a', 'name': 'b', 'NAME': 'c', 'id': 1, '_id': 'x'}", account{"b", 1})
		refuses[account](t, py, "{'Name': 'a', 'NAME': 'c', 'id': 1}", "name the same field")
		refuses[[]account](t, py, "[{'id': 1}] * 9 + [{'name': 'a'}]", `at [9]: the key "id" is missing`)
		refuses[account](t, py, "{}", `the key "id" is missing`)

		gives(t, py, "{}", pet{})
		refuses[pet](t, py, "{'bodymas': 1, 2: 3, (4, 5): 6}", `finds a key among "bodymas", 2, (4, 5): did you mean "bodymas" for BodyMass?`)
		refuses[[]pet](t, py, "[{'nmme': Plain()}] * 9", `at [0]: no field of Go bridge_test.pet finds a key among "nmme": did you mean`)
		refuses[pet](t, py, "dict.fromkeys(range(1000))", "10, 11, …: name a field, or its py tag, after one")
	})
}

// An optional is NULL when it is zero, and a document stores itself as JSON.
type (
	optional struct {
		N   int
		Set bool
	}
	document struct{ Title string }
	cents    struct{ n int64 }
	lower    string
	day      time.Time
)

func (o optional) Value() (driver.Value, error) {
	if !o.Set {
		return nil, nil
	}
	return int64(o.N), nil
}

func (o *optional) Scan(src any) error {
	n, ok := src.(int64)
	if *o = (optional{int(n), ok}); !ok && src != nil {
		return errors.New("no integer")
	}
	return nil
}

func (d document) Value() (driver.Value, error) { return json.Marshal(d) }
func (c cents) Value() (driver.Value, error)    { return c.n, nil }

func (c *cents) Scan(src any) error {
	_, err := fmt.Sscanf(strings.Replace(fmt.Sprint(src), ".", "", 1), "%d", &c.n)
	return err
}

func (l *lower) UnmarshalText(text []byte) error {
	if *l = lower(text); strings.ToLower(string(text)) != string(text) {
		return errors.New("has capitals")
	}
	return nil
}

func TestScannersAndValuers(t *testing.T) {
	noon := time.Date(2024, 1, 2, 12, 0, 0, 0, time.UTC)
	type row struct {
		sql.NullTime
		Name sql.NullString
	}
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		assert.Equal(t, "[None, '', 1, None, 2, 5, {'title': 't'}, None]", repr(t, py, []any{
			sql.NullString{}, sql.NullString{Valid: true}, &sql.Null[uint8]{V: 1, Valid: true},
			optional{}, optional{2, true}, cents{5},
			document{"t"},
			uuid.NullUUID{},
		}))
		assert.Equal(t, "[None]", check.Must(made[string](t, py, "str(list({row['name'] for row in x}))", make([]row, 100)))(t))

		gives(t, py, "[None, 'a', float('nan'), decimal.Decimal('1.10')]",
			[]sql.NullString{{}, {String: "a", Valid: true}, {}, {String: "1.10", Valid: true}})
		gives(t, py, "{'string': 'a', 'valid': True}", sql.NullString{String: "a", Valid: true})
		gives(t, py, "datetime.datetime(2024, 1, 2, 12)", sql.NullTime{Time: noon, Valid: true})
		gives(t, py, "Plain()", sql.Null[struct{ Size int }]{V: struct{ Size int }{3}, Valid: true})
		gives(t, py, "[None, 2, float('nan')]", []optional{{}, {2, true}, {}})
		gives(t, py, "decimal.Decimal('1.10')", cents{110})
		gives(t, py, "[None, uuid.UUID(int=1)]", []uuid.NullUUID{{}, {UUID: uuid.UUID{15: 1}, Valid: true}})
		assert.True(t, math.IsNaN(check.Must(made[sql.NullFloat64](t, py, "float('nan')"))(t).Float64))
		refuses[sql.NullFloat64](t, py, "2**60 + 1", "does not fit Go float64")
		refuses[sql.NullString](t, py, "5", "does not fit Go string")
		refuses[optional](t, py, "'a'", "no integer")
		refuses[uuid.UUID](t, py, "None", "Python None")
		refuses[row](t, py, "None", "Python None")
	})
}

func TestTextMethodsAndRawJSON(t *testing.T) {
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		gives(t, py, "['WARN', 8]", []slog.Level{slog.LevelWarn, slog.LevelError})
		gives(t, py, "{'a': 'INFO'}", map[lower]slog.Level{"a": slog.LevelInfo})
		refuses[slog.Level](t, py, "'LOUD'", "unknown name")
		refuses[[]lower](t, py, "['a', 'B']", "at [1]: Python str \"B\" does not fit Go bridge_test.lower: has capitals")
		assert.Equal(t, "[4, b'1']", repr(t, py, []any{slog.LevelWarn, json.RawMessage("1")}))

		for source, want := range map[string]string{
			"[52, 50]": "[52,50]", "'a\"'": `"a\""`, "b'{}'": "{}", "memoryview(b'{}')": "{}", "2**70": "1180591620717411303424",
			"{'b': (1.0, None), 1: {'t': datetime.date(2024, 1, 2)}}": `{"b":[1.0,null],"1":{"t":"2024-01-02T00:00:00"}}`,
			"Square(2)": `{"size":2}`,
		} {
			gives(t, py, source, json.RawMessage(want))
			gives(t, py, "{'raw': "+source+"}", struct{ Raw json.RawMessage }{json.RawMessage(want)})
		}
		refuses[json.RawMessage](t, py, "{'a': [float('nan')]}", `at ["a"][0]: Python float nan`)
		refuses[json.RawMessage](t, py, "{1: 1, '1': 2}", "would merge")
		refuses[json.RawMessage](t, py, "[Plain()]", "Python Plain")
	})
}

func TestBigNumbersAndRounding(t *testing.T) {
	py := start(t)
	const digits = "123456789012345678901234567890.25"
	assert.Equal(t, digits, check.Must(made[*big.Float](t, py, "decimal.Decimal('"+digits+"')"))(t).Text('f', 2))
	assert.Equal(t, "[-0 -Inf 0.5 3]", fmt.Sprint(check.Must(made[[]*big.Float](t, py, "[-0.0, decimal.Decimal('-inf'), 0.5, 3]"))(t)))
	assert.Equal(t, "[1/10 1/3]", fmt.Sprint(check.Must(made[[]*big.Rat](t, py, "[decimal.Decimal('0.1'), fractions.Fraction(1, 3)]"))(t)))
	refuses[*big.Float](t, py, "decimal.Decimal('0.1')", "use big.Rat")
	refuses[*big.Rat](t, py, "decimal.Decimal('NaN')", "does not fit")
	assert.Equal(t, "0.1", check.Must(made[tnkvalue.Rounded[*big.Float]](t, py, "decimal.Decimal('0.1')"))(t).Value.String())

	refuses[[]float32](t, py, "[0.1, 0.2]", "tnkvalue.Rounded")
	gives(t, py, "[0.1, 0.2] * 20", tnkvalue.Rounded[[]float32]{Value: slices.Repeat([]float32{0.1, 0.2}, 20)})
	gives(t, py, "[2**60 + 1]", []tnkvalue.Rounded[float64]{{Value: 1 << 60}})
	gives(t, py, "0.1j", tnkvalue.Rounded[complex64]{Value: 0.1i})
	refuses[tnkvalue.Rounded[float32]](t, py, "1e39", "does not fit Go float32")
	refuses[tnkvalue.Rounded[int]](t, py, "1.5", "does not fit Go int")
	type vectors struct {
		Loose []float32 `py:",round"`
		Exact float32
	}
	gives(t, py, "{'loose': [0.1]}", vectors{Loose: []float32{0.1}})
	refuses[vectors](t, py, "{'loose': [0.1], 'exact': 0.1}", "at exact")
}

func TestTimesOfOtherTypes(t *testing.T) {
	type stamp struct{ time.Time }
	noon := time.Date(2024, 1, 2, 12, 0, 0, 0, time.UTC)
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		gives(t, py, "[str(each) for each in x]", []string{"2024-01-02 12:00:00+00:00", "2024-01-02 12:00:00+00:00", "0:00:01", "None"},
			[]any{stamp{noon}, day(noon), struct{ time.Duration }{time.Second}, struct{ *time.Time }{}})
		gives(t, py, "x", []stamp{{noon}, {noon}}, []any{noon, map[string]any{"time": noon}})
		gives(t, py, "x", day(noon), noon)
		refuses[stamp](t, py, "5", "Python int 5")
	})
}

// Lists of 2 times cross one by one, and those of 100 packed.
func TestZonesNaiveTimesAndDates(t *testing.T) {
	paris := check.Must(time.LoadLocation("Europe/Paris"))(t)
	repeated := time.Date(2024, 10, 27, 0, 30, 0, 1999, time.UTC).In(paris) // 02:30, and again an hour later
	pair := []time.Time{repeated, repeated.Add(time.Hour)}
	onBothWires(t, func(t *testing.T, py *bridge.Bridge) {
		for _, n := range []int{1, 50} {
			shows := func(x any, want ...string) {
				t.Helper()
				gives(t, py, "[f\"{t} {getattr(t, 'tzinfo', '')}\".strip() for t in x]", slices.Repeat(want, n), x)
			}
			times := slices.Repeat(pair, n)
			shows(times, "2024-10-27 02:30:00.000001+02:00 Europe/Paris", "2024-10-27 02:30:00.000001+01:00 Europe/Paris")
			shows(tnkvalue.Naive(times), "2024-10-27 02:30:00.000001 None", "2024-10-27 02:30:00.000001 None")
			shows(tnkvalue.Date(slices.Repeat([]*time.Time{ptr(repeated.Add(-2 * time.Hour)), nil}, n)), "2024-10-27", "None")
			shows(slices.Repeat([]time.Time{pair[0].In(time.FixedZone("CET", 60)), {}}, n),
				"2024-10-27 00:31:00.000001+00:01 UTC+00:01", "0001-01-01 00:00:00+00:00 UTC")
			shows(slices.Repeat([]time.Duration{-1, time.Hour}, n), "-1 day, 23:59:59.999999", "1:00:00")

			for i, back := range check.Must(made[[]*time.Time](t, py, "x + [None]", times))(t)[:2*n] {
				assert.Equal(t, times[i].Add(-999).String(), back.String())
				assert.Equal(t, "Europe/Paris", back.Location().String())
			}
			gives(t, py, fmt.Sprintf("[datetime.date(1, 1, 1), None] * %d", n), slices.Repeat([]*time.Time{ptr(time.Time{}.UTC()), nil}, n))
			gives(t, py, fmt.Sprintf("[datetime.timedelta(microseconds=-1)] * %d", n), slices.Repeat([]time.Duration{-1000}, n))
			_, err := py.Call(t.Context(), "len", slices.Repeat([]time.Time{repeated.AddDate(9000, 0, 0)}, n))
			assert.ErrorContains(t, err, "the years 1 to 9999")
		}
	})
}
