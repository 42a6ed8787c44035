// Package valuetest generates values for property tests.
package valuetest

import (
	"flag"
	"math"
	"math/big"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Check is rapid.Check with a fixed seed, unless -rapid.seed gives one.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		_ = seed.Value.Set("1")
	}
	rapid.Check(t, property)
}

func of[T any](g *rapid.Generator[T]) *rapid.Generator[tnkvalue.Value] {
	return rapid.Map(g, func(x T) tnkvalue.Value {
		v, err := tnkvalue.Of(x)
		if err != nil {
			panic(err)
		}
		return v
	})
}

var (
	texts   = of(rapid.String())
	ints    = of(rapid.Int64())
	floats  = of(rapid.OneOf(rapid.Float64(), rapid.Map(rapid.Uint64(), math.Float64frombits)))
	scalars = []*rapid.Generator[tnkvalue.Value]{
		rapid.Just(tnkvalue.None()), of(rapid.Bool()), ints, floats, texts, of(rapid.SliceOf(rapid.Byte())),
		of(rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) *big.Int { return new(big.Int).Neg(new(big.Int).SetBytes(b)) })),
		of(rapid.Map(rapid.Float64(), func(f float64) complex128 { return complex(f, -f) })),
		of(rapid.Map(rapid.Int64Range(-1<<52, 1<<52), func(n int64) time.Duration { return time.Duration(n) * time.Microsecond })),
		of(rapid.Map(rapid.Int64Range(-1<<55, 1<<57), func(n int64) time.Time {
			return time.UnixMicro(n).In(time.FixedZone("", int(n%86400)))
		})),
	}
)

// Python generates the values that Python holds exactly. Lists are often of one
// kind, or of dicts with the same keys, since those take faster paths.
func Python() *rapid.Generator[tnkvalue.Value] { return nested(3) }

func nested(depth int) *rapid.Generator[tnkvalue.Value] {
	if depth == 0 {
		return rapid.OneOf(scalars...)
	}
	inner := nested(depth - 1)
	return rapid.Custom(func(t *rapid.T) tnkvalue.Value {
		switch rapid.IntRange(0, 5).Draw(t, "form") {
		case 0:
			return tnkvalue.List(rapid.SliceOfN(inner, 0, 10).Draw(t, "items")...)
		case 1:
			return tnkvalue.Tuple(rapid.SliceOfN(inner, 0, 4).Draw(t, "items")...)
		case 2:
			return record(t, keys(t, rapid.OneOf(texts, ints)), inner)
		case 3:
			return tnkvalue.List(rapid.SliceOfN(rapid.SampledFrom(scalars).Draw(t, "kind"), 8, 80).Draw(t, "run")...)
		case 4:
			names, cells := keys(t, texts), rapid.OneOf(rapid.SampledFrom(scalars).Draw(t, "kind"), floats)
			row := rapid.Custom(func(t *rapid.T) tnkvalue.Value { return record(t, names, cells) })
			return tnkvalue.List(rapid.SliceOfN(row, 8, 20).Draw(t, "rows")...)
		}
		return inner.Draw(t, "value")
	})
}

func keys(t *rapid.T, g *rapid.Generator[tnkvalue.Value]) []tnkvalue.Value {
	return rapid.SliceOfNDistinct(g, 0, 4, tnkvalue.Value.String).Draw(t, "keys")
}

func record(t *rapid.T, keys []tnkvalue.Value, values *rapid.Generator[tnkvalue.Value]) tnkvalue.Value {
	rapid.Bool().Draw(t, "padding") // a generator must draw something, even for an empty dict
	entries := make([]tnkvalue.Entry, len(keys))
	for i, key := range keys {
		entries[i] = tnkvalue.Entry{Key: key, Value: values.Draw(t, "value")}
	}
	return tnkvalue.Dict(entries...)
}
