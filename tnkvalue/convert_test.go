package tnkvalue_test

import (
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/internal/valuetest"
	tv "github.com/tnkbridge/tnkbridge/tnkvalue"
)

type Base struct{ ID, Shadowed int }

type record struct {
	*Base
	Shadowed   string
	HTTPStatus uint16
	Skipped    int     `py:"-"`
	Renamed    []int32 `py:"other" json:"not_this"`
	Optional   *string `json:"opt,omitempty"`
	Table      map[int8][2]float32
	Set        map[string]struct{}
	Wait       time.Duration
}

type node struct{ Next *node }

func of(t require.TestingT, x any) tv.Value {
	v, err := tv.Of(x)
	require.NoError(t, err)
	return v
}

func TestOf(t *testing.T) {
	assert.Equal(t,
		`{"id": 1, "shadowed": "s", "http_status": 0, "other": [], "table": {-1: (0.0, 0.5), 2: (0.0, 0.0)}, "set": {"a", "b"}, "wait": 1s}`,
		of(t, record{
			Base: &Base{1, 2}, Shadowed: "s", Skipped: 3, Wait: time.Second,
			Table: map[int8][2]float32{2: {}, -1: {0, 0.5}}, Set: map[string]struct{}{"b": {}, "a": {}},
		}).String())
	assert.Equal(t, `["::1", b"\x01", 18446744073709551615, None]`,
		of(t, []any{netip.IPv6Loopback(), [1]byte{1}, uint64(math.MaxUint64), (*int)(nil)}).String())
}

func TestOfRefuses(t *testing.T) {
	_, err := tv.Of(map[string][]any{"k": {1, func() {}}})
	assert.EqualError(t, err, `type mismatch at ["k"][1]: Go func() has no Python form`)
	for _, x := range []any{"\xff", &sync.Mutex{}, map[string]int{"\xff": 1}} {
		_, err := tv.Of(x)
		assert.ErrorIs(t, err, tv.ErrTypeMismatch)
	}

	ring := &node{}
	ring.Next = ring
	var self any
	self = &self
	type pair struct{ A, B any }
	var byPointer, byValue any
	for range 60 {
		byPointer, byValue = &pair{byPointer, byPointer}, [2]any{byValue, byValue}
	}
	for _, x := range []any{ring, self, byPointer} {
		_, err := tv.Of(x)
		assert.ErrorIs(t, err, tv.ErrTooLarge)
	}
	_, err = tv.Codec{MaxElements: 10_000}.Of(byValue)
	assert.ErrorIs(t, err, tv.ErrTooLarge)
}

func TestAnyStructSurvives(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) {
		want := rapid.Make[record]().Draw(t, "record")
		got, err := tv.As[record](of(t, want))
		require.NoError(t, err)
		require.True(t, of(t, want).Equal(of(t, got)), "%+v became %+v", want, got)
		require.Equal(t, want.Table, got.Table)
		require.Zero(t, got.Skipped)
	})
}

// A long slice is held as a block or a table, and one of interfaces never is.
func TestDenseSlicesMeanTheSame(t *testing.T) {
	type row struct {
		N    int8
		F    float32
		Text string
		Wait time.Duration
		Tags []uint
	}
	valuetest.Check(t, func(t *rapid.T) {
		rows := rapid.SliceOfN(rapid.Make[row](), 16, 20).Draw(t, "rows")
		var boxed []any
		for _, r := range rows {
			boxed = append(boxed, r)
		}
		require.True(t, of(t, rows).Equal(of(t, boxed)))
		survivesBothForms(t, of(t, rows))
		fromTable, err := tv.As[[]row](of(t, rows))
		require.NoError(t, err)
		fromDicts, err := tv.As[[]row](of(t, boxed))
		require.NoError(t, err)
		require.Equal(t, fromDicts, fromTable)
	})

	numbers := make([]int, 100)
	copied, err := tv.As[[]int](of(t, numbers))
	require.NoError(t, err)
	copied[0] = 1
	assert.Zero(t, numbers[0], "As copies")
}

func TestNumbersConvertOnlyExactly(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) {
		n := rapid.Int64().Draw(t, "n")
		f, err := tv.As[float64](tv.Int(n))
		back, _ := big.NewFloat(float64(n)).Int(nil)
		require.Equal(t, back.Cmp(big.NewInt(n)) == 0, err == nil)
		require.True(t, err != nil || f == float64(n))

		small, err := tv.As[uint16](tv.Int(n))
		require.Equal(t, n >= 0 && n <= math.MaxUint16, err == nil)
		require.True(t, err != nil || int64(small) == n)
	})
	for _, f := range []float64{1 << 63, math.NaN(), math.Inf(-1), 0.5} {
		_, err := tv.As[int64](tv.Float(f))
		assert.ErrorIs(t, err, tv.ErrTypeMismatch, f)
	}
	for _, d := range []time.Duration{math.MinInt64, math.MaxInt64, -1} {
		back, err := tv.As[time.Duration](of(t, d))
		require.NoError(t, err)
		assert.Equal(t, d, back)
	}
}

func TestKeysThatGoCannotHold(t *testing.T) {
	_, err := tv.As[any](tv.Dict(tv.Entry{Key: tv.Bytes(nil)}))
	assert.ErrorContains(t, err, "cannot be the key")
	_, err = tv.As[map[float64]any](tv.Dict(tv.Entry{Key: tv.Int(1)}, tv.Entry{Key: tv.Float(1)}))
	assert.ErrorContains(t, err, "would merge")
}

func TestShape(t *testing.T) {
	type list []list
	for want, x := range map[string]any{
		`["struct",{"next":["up",1]}]`:      node{},
		`["list",["up",1]]`:                 list{},
		`["dict","text",["list","scalar"]]`: map[netip.Addr][]*time.Time{},
		`["struct",{"ab":"bytes","anything":"any"}]`: struct {
			Data     []byte `py:"a_B"`
			Anything any
		}{},
	} {
		assert.Equal(t, want, tv.Codec{}.Shape(reflect.TypeOf(x)))
	}
}

func Example() {
	v, _ := tv.Of(map[string]any{"sizes": []int{1, 300}})
	fmt.Println(v)
	fmt.Println(tv.As[struct{ Sizes []int16 }](v))
	_, err := tv.As[struct{ Sizes []int8 }](v)
	fmt.Println(err)
	// Output:
	// {"sizes": [1, 300]}
	// {[1 300]} <nil>
	// type mismatch at sizes[1]: Python int 300 does not fit Go int8
}
