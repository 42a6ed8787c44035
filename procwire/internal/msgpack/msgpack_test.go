package msgpack

import (
	"encoding/hex"
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/internal/valuetest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func unhex(t testing.TB, text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return data
}

func of(t testing.TB, x any) tnkvalue.Value {
	v, err := tnkvalue.Of(x)
	require.NoError(t, err)
	return v
}

func date1970(milliseconds int64) time.Time { return time.UnixMilli(milliseconds).UTC() }

func TestTheBytesThatNodeWrites(t *testing.T) {
	for text, x := range map[string]any{
		"c0": nil, "c3": true, "7f": 127, "cc c8": 200, "d0 80": -128, "cf ffffffffffffffff": uint64(math.MaxUint64),
		"cb 3fe0000000000000": 0.5, "a2 c3a9": "é", "a0": "", "92 01 90": []any{1, []any{}}, "81 a1 61 01": map[string]int{"a": 1},
		"c7 00 01": []byte{}, "d4 01 aa": []byte{0xaa}, "c7 03 01 aaaaaa": []byte{0xaa, 0xaa, 0xaa},
		"d6 ff 3b9aca00": date1970(1e12), "d7 ff 1d5353003b9aca00": date1970(1e12 + 123), "c7 0c ff 3b8b87c0 ffffffffffffffff": date1970(-1),
	} {
		data, err := Append(nil, of(t, x))
		require.NoError(t, err)
		assert.Equal(t, unhex(t, text), data)
		v, err := Parse(data)
		require.NoError(t, err)
		assert.True(t, of(t, x).Equal(v), "%s is %s", text, v)
	}
}

func TestFormsThatAreOnlyRead(t *testing.T) {
	for text, x := range map[string]any{"": nil, "c4 01 aa": []byte{0xaa}, "ca 3f000000": 0.5, "d7 02 426d1a94a2000000": date1970(1e12)} {
		v, err := Parse(unhex(t, text))
		require.NoError(t, err)
		assert.True(t, of(t, x).Equal(v), "%s is %s", text, v)
	}
}

func TestBadPayloads(t *testing.T) {
	for text, want := range map[string]string{
		"c1": "no value starts with 0xc1", "01 02": "1 bytes follow", "91 a5 61": "too few bytes", "c9 ffffffff 01": "too few bytes",
		"c8 00": "too few bytes", "dd ffffffff": "cannot hold the 4294967295 values", "df 7fffffff 00": "cannot hold",
		"95 95 95 00 00 00": "cannot hold", "d4 05 00": "type 5", "d7 02 7ff8000000000000": "no valid Date",
		strings.Repeat("91", 100_000) + "00": "nested deeper",
	} {
		_, err := Parse(unhex(t, text))
		assert.ErrorContains(t, err, want)
	}
}

func TestWhatNodeCouldNotRead(t *testing.T) {
	for _, x := range []any{
		map[string]int{"__proto__": 1}, map[bool]int{true: 1}, []any{new(big.Int).Lsh(big.NewInt(1), 64)}, 1i, time.Second,
	} {
		_, err := Append(nil, of(t, x))
		assert.ErrorIs(t, err, tnkvalue.ErrTypeMismatch, "%v", x)
	}
}

func TestUndefinedLeavesFieldsZero(t *testing.T) {
	type node struct {
		PageSize int
		Ratio    float64
		Next     []node
		Extra    map[string]any
		Counts   map[string]int
	}
	type m = map[string]any
	got, err := As[node](of(t, m{"pageSize": nil, "ratio": 1, "next": []any{m{"ratio": nil, "pageSize": 2.0}}, "extra": m{"kept": nil}}))
	require.NoError(t, err)
	assert.Equal(t, node{Ratio: 1, Next: []node{{PageSize: 2}}, Extra: m{"kept": nil}}, got)
	_, err = As[node](tnkvalue.None())
	assert.NoError(t, err)

	_, err = As[node](of(t, m{"counts": m{"a": nil}}))
	assert.ErrorIs(t, err, tnkvalue.ErrTypeMismatch)
	_, err = As[node](of(t, m{"ratio": nil, "pageSize": 1.5}))
	assert.EqualError(t, err, "type mismatch at page_size: float 1.5 does not fit Go int")
}

// Strings in a list take the quick path, across its windows, and a lone one the plain path.
func TestStringsInLists(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) {
		texts := rapid.SliceOfN(rapid.StringN(0, 40, 60), 100, 300).Draw(t, "texts")
		v, _ := tnkvalue.Of(texts)
		data, err := Append(nil, v)
		require.NoError(t, err)
		back, err := Parse(data)
		clear(data)
		require.NoError(t, err)
		require.True(t, v.Equal(back))
	})
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{"82 a1 61 d4 01 aa 01 92 cb 3fe0000000000000 c0", "d7 ff 1d5353003b9aca00", "dc 0001 d7 02 426d1a94a2000000"} {
		f.Add(unhex(f, text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := Parse(data)
		if err != nil {
			return
		}
		again, err := Append(nil, v)
		if err != nil {
			require.ErrorContains(t, err, "as a key")
			return
		}
		back, err := Parse(again)
		require.NoError(t, err)
		require.True(t, v.Equal(back), "%s became %s", v, back)
	})
}
