package tnkvalue_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/internal/valuetest"
	tv "github.com/tnkbridge/tnkbridge/tnkvalue"
)

var handle = tv.Handle{ID: "h1", SessionID: "s", Type: "T", Repr: "r", Str: "t"}

var forms = map[string]tv.Value{
	`{"kind":"value","value":null}`:                                                tv.None(),
	`{"kind":"value","value":1.0}`:                                                 tv.Float(1),
	`{"kind":"value","value":-0.0}`:                                                tv.Float(math.Copysign(0, -1)),
	`{"kind":"value","value":"\"\n\u0001é"}`:                                       tv.String("\"\n\x01é"),
	`{"kind":"float","bits":"7ff0000000000000"}`:                                   tv.Float(math.Inf(1)),
	`{"kind":"bytes","base64":""}`:                                                 tv.Bytes(nil),
	`{"kind":"module","module":"cv2"}`:                                             tv.Module("cv2"),
	`{"kind":"ellipsis"}`:                                                          tv.Ellipsis(),
	`{"kind":"tuple","items":[{"kind":"list","items":[]}]}`:                        tv.Tuple(tv.List()),
	`{"kind":"handle","id":"h1","type":"T","repr":"r","str":"t","session_id":"s"}`: handle.Value(),
	`{"kind":"dict","items":[{"key":{"kind":"value","value":1},"value":{"kind":"value","value":true}}]}`: tv.Dict(tv.Entry{Key: tv.Int(1), Value: tv.Bool(true)}),
}

func parse(text string) (v tv.Value, err error) { return v, v.UnmarshalJSON([]byte(text)) }

func TestTaggedForms(t *testing.T) {
	for text, v := range forms {
		written, err := v.MarshalJSON()
		require.NoError(t, err)
		assert.Equal(t, text, string(written))
		var read tv.Value
		require.NoError(t, json.Unmarshal(written, &read))
		assert.True(t, v.Equal(read), "%s gave %v", text, read)
	}
}

var dense = map[string]string{
	`{"kind":"packed","dtype":"int16","shape":[2,1],"base64":"//8CAA=="}`:                 `[[-1], [2]]`,
	`{"kind":"array","dtype":"bool","shape":[],"base64":"Ag=="}`:                          `array(bool, shape=[])`,
	`{"kind":"set","items":{"kind":"packed","dtype":"bool","shape":[1],"base64":"Ag=="}}`: `{True}`,
	`{"kind":"table","of":"dict","keys":["a","b"],"columns":[[1,2],["x",null]]}`:          `[{"a": 1, "b": "x"}, {"a": 2, "b": None}]`,
	`{"kind":"table","of":"tuple","columns":[[1,2]]}`:                                     `[(1,), (2,)]`,
}

func TestDenseForms(t *testing.T) {
	for text, want := range dense {
		var v tv.Value
		require.NoError(t, v.UnmarshalJSON([]byte(text)))
		assert.Equal(t, want, v.String())
		survivesBothForms(t, v)
	}
	_, err := parse(`{"kind":"packed","dtype":"int8","shape":[1000000000000,0],"base64":""}`)
	assert.ErrorIs(t, err, tv.ErrTooLarge)
}

func TestOtherSpellings(t *testing.T) {
	for text, want := range map[string]string{
		` { "items" : [ {"value":2, "key":"a"} ] , "x":{"y":[1]}, "kind":"dict" } `: `{"a": 2}`,
		`["\ud83d\ude00\/", 1E2, -0, 123456789012345678901234567890]`:               `["😀/", 100.0, 0, 123456789012345678901234567890]`,
		`{"kind":"slice","stop":3}`: `slice(None, 3, None)`,
	} {
		var v tv.Value
		require.NoError(t, v.UnmarshalJSON([]byte(text)))
		assert.Equal(t, want, v.String())
	}
}

var malformed = []string{
	``, `[1,]`, `[1 2]`, `01`, `1.`, `-`, `1e999`, `NaN`, `nul`, `"a`, `"\x"`, `"\ud800"`, `"\ud800\u0041"`, "\"\xff\"", `1 1`,
	`{}`, `{"kind":"value"}`, `{"kind":"value","value":[]}`, `{"kind":"what"}`, `{"kind":"list"}`, `{"kind":"handle"}`,
	`{"key":1,"value":2}`, `{"kind":"list","items":[{"key":1,"value":2}]}`, `{"kind":"dict","items":[1]}`,
	`{"kind":"dict","keys":[1],"values":[]}`, `{"kind":"int","hex":"g"}`, `{"kind":"float","bits":"00"}`,
	`{"kind":"packed","dtype":"int8","shape":[2],"base64":"AA=="}`, `{"kind":"array","dtype":"int7","shape":[],"base64":""}`,
	`{"kind":"array","dtype":"int8","base64":""}`, `{"kind":"text","base64":"/w=="}`, `{"kind":"bytes","at":0,"size":1}`,
	`{"kind":"table","of":"list","columns":[]}`, `{"kind":"table","of":"dict","keys":["a"],"columns":[[1],[2]]}`,
	`{"kind":"table","of":"tuple","columns":[[1],[]]}`,
	`{"kind":"bytes","base64":"!"}`, `{"kind":"datetime","seconds":0,"nanos":-1}`,
}

func TestMalformedText(t *testing.T) {
	for _, text := range malformed {
		_, err := parse(text)
		assert.ErrorIs(t, err, tv.ErrSyntax, text)
	}
}

func TestLimitsOfText(t *testing.T) {
	for _, opening := range []string{`[`, `{"value":`, `{"start":`, `{"other":[`, `{"items":[{"key":`} {
		_, err := parse(strings.Repeat(opening, 100_000))
		assert.ErrorIs(t, err, tv.ErrTooLarge, opening)
	}
	small := tv.Codec{MaxDepth: 2, MaxElements: 3, MaxBytes: 20, Compact: true}
	for text, fits := range map[string]bool{`[[1,2]]`: true, `[[[]]]`: false, `[[1,2,3]]`: false} {
		_, _, readErr := small.Parse([]byte(text))
		v, _, _ := tv.Codec{}.Parse([]byte(text))
		_, writeErr := small.Append(nil, v)
		assert.Equal(t, [2]bool{fits, fits}, [2]bool{readErr == nil, writeErr == nil}, text)
	}
	_, err := small.Append(nil, tv.String(strings.Repeat("\n", 10)))
	assert.ErrorIs(t, err, tv.ErrTooLarge)
}

func survivesBothForms(t require.TestingT, v tv.Value) {
	for _, codec := range []tv.Codec{{}, {Compact: true}} {
		text, err := codec.Append(nil, v)
		require.NoError(t, err)
		require.True(t, json.Valid(text), "%s", text)
		back, rest, err := codec.Parse(text)
		require.NoError(t, err)
		require.Empty(t, rest)
		require.True(t, v.Equal(back), "%v became %v", v, back)
	}
}

func TestAnyValueSurvivesJSON(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) { survivesBothForms(t, valuetest.Python().Draw(t, "value")) })
}

func FuzzParse(f *testing.F) {
	for text := range forms {
		f.Add([]byte(text))
	}
	for text := range dense {
		f.Add([]byte(text))
	}
	for _, text := range malformed {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		v, _, err := tv.Codec{MaxDepth: 50, MaxElements: 10_000}.Parse(data)
		if err != nil {
			return
		}
		survivesBothForms(t, v)
		if _, err := tv.As[any](v); err != nil {
			require.ErrorIs(t, err, tv.ErrTypeMismatch)
		}
	})
}
