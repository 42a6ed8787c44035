package bid_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/internal/valuetest"
	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const listOfOne = "\x01\x00\x01\x00"

var everyTag = []struct {
	value tnkvalue.Value
	as    bid.Tag
	entry string
}{
	{tnkvalue.Bool(true), bid.Bool, "\x01\x00\x01\x00\x01"},
	{tnkvalue.Int(-2), bid.I32, "\x02\x00\x04\x00\xfe\xff\xff\xff"},
	{tnkvalue.Int(1 << 32), bid.I64, "\x03\x00\x08\x00\x00\x00\x00\x00\x01\x00\x00\x00"},
	{tnkvalue.Float(1.5), bid.F32, "\x04\x00\x04\x00\x00\x00\xc0\x3f"},
	{tnkvalue.Float(1.5), bid.F64, "\x05\x00\x08\x00\x00\x00\x00\x00\x00\x00\xf8\x3f"},
	{tnkvalue.String("é"), bid.String, "\x06\x00\x02\x00é"},
	{tnkvalue.Bytes([]byte{0, 255}), bid.Bytes, "\x07\x00\x02\x00\x00\xff"},
	{bid.Ref{Type: 6, Instance: 258}.Value(), bid.Handle, "\x08\x00\x08\x00\x06\x00\x00\x00\x02\x01\x00\x00"},
	{tnkvalue.None(), bid.Void, "\x09\x00\x00\x00"},
	{tnkvalue.Handle{Type: "HostHandle", ID: "7"}.Value(), bid.Handle, "\x09\x00\x08\x00\x07\x00\x00\x00\x00\x00\x00\x00"},
}

func TestEveryTag(t *testing.T) {
	for _, c := range everyTag {
		data, err := bid.Encode(c.value, c.as)
		require.NoError(t, err)
		assert.Equal(t, listOfOne+c.entry, string(data))
		got, err := bid.Decode(nil, data)
		require.NoError(t, err)
		assert.Equal(t, []tnkvalue.Value{c.value}, got)
		for end := 1; end < len(data); end++ {
			_, err := bid.Decode(nil, data[:end])
			assert.ErrorIs(t, err, bid.ErrMalformed, "%q", data[:end])
		}
	}
}

func TestNothingIsCutOrRounded(t *testing.T) {
	for _, v := range []tnkvalue.Value{tnkvalue.String(strings.Repeat("x", 65536)), tnkvalue.Bytes(make([]byte, 65536))} {
		_, err := bid.Encode(v, bid.Any)
		assert.ErrorIs(t, err, tnkvalue.ErrTooLarge)
	}
	_, err := bid.Begin(nil, 65536)
	assert.ErrorIs(t, err, tnkvalue.ErrTooLarge)
	_, err = bid.Decode(nil, append([]byte(listOfOne+"\x07\x00\x70\x11"), make([]byte, 70000)...))
	assert.ErrorContains(t, err, "value too large: 70000 bytes")
	for as, v := range map[bid.Tag]tnkvalue.Value{
		bid.I32: tnkvalue.Int(math.MaxInt32 + 1), bid.I64: tnkvalue.Float(0.5), bid.F32: tnkvalue.Float(0.1),
		bid.F64: tnkvalue.Int(1<<53 + 1), bid.String: tnkvalue.String("\xff"), bid.Bool: tnkvalue.Int(1),
	} {
		_, err := bid.Encode(v, as)
		assert.ErrorIs(t, err, tnkvalue.ErrTypeMismatch, as)
	}
}

func TestAValueIsRefusedOrComesBack(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) {
		var sent []tnkvalue.Value
		var entries []byte
		for _, v := range rapid.SliceOfN(valuetest.Python(), 0, 8).Draw(t, "values") {
			var err error
			_, small := v.Int()
			switch entries, err = bid.Append(entries, v, bid.Any); v.Kind() {
			case tnkvalue.KindNone, tnkvalue.KindBool, tnkvalue.KindFloat, tnkvalue.KindString, tnkvalue.KindBytes:
				require.NoError(t, err)
			default:
				require.Equal(t, small, err == nil)
			}
			if err == nil {
				sent = append(sent, v)
			}
		}
		header, err := bid.Begin(nil, len(sent))
		require.NoError(t, err)
		got, err := bid.Decode(nil, append(header, entries...))
		require.NoError(t, err)
		require.True(t, tnkvalue.List(sent...).Equal(tnkvalue.List(got...)))
	})
}

func TestANumberKeepsItsValueInAnyWidth(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) {
		n := rapid.Int64().Draw(t, "n")
		data, err := bid.Encode(tnkvalue.Int(n), rapid.SampledFrom([]bid.Tag{bid.I32, bid.I64, bid.F32, bid.F64}).Draw(t, "tag"))
		if err != nil {
			require.True(t, n > 1<<24 || n < -1<<24, "%v", err)
			return
		}
		got, err := bid.Decode(nil, data)
		require.NoError(t, err)
		back, err := tnkvalue.As[int64](got[0])
		require.NoError(t, err)
		require.Equal(t, n, back)
	})
}

func FuzzDecode(f *testing.F) {
	for _, c := range everyTag {
		f.Add([]byte(listOfOne + c.entry))
		f.Add([]byte("\x01\x00\x02\x00" + c.entry + c.entry))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		values, _ := bid.Decode(nil, data)
		if n, ok := bid.LoneInt(data); ok {
			require.Equal(t, []tnkvalue.Value{tnkvalue.Int(n)}, values)
		}
		again, err := bid.Begin(nil, len(values))
		for _, v := range values {
			require.NoError(t, err)
			again, err = bid.Append(again, v, bid.Any)
		}
		require.NoError(t, err)
		got, err := bid.Decode(nil, again)
		require.NoError(t, err)
		require.True(t, tnkvalue.List(values...).Equal(tnkvalue.List(got...)))
	})
}
