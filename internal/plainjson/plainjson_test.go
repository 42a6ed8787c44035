package plainjson_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/plainjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestArgumentsComeBackExactly(t *testing.T) {
	for arg, want := range map[string]string{
		`{"kind": [1.0, 123456789012345678901234567890], "a": {}}`: `{"kind":[1.0,123456789012345678901234567890],"a":{}}`,
		`null`: `null`, `"1"`: `"1"`, `[1`: `"[1"`, ``: `""`, `007`: `"007"`,
	} {
		v, err := plainjson.Argument(arg)
		require.NoError(t, err)
		text, err := plainjson.Append(nil, v)
		require.NoError(t, err)
		assert.Equal(t, want, string(text))
	}
}

func TestRefusals(t *testing.T) {
	for _, v := range []tnkvalue.Value{tnkvalue.Float(math.NaN()), tnkvalue.Bytes(nil), tnkvalue.Dict(tnkvalue.Entry{})} {
		_, err := plainjson.Append(nil, tnkvalue.List(v))
		assert.ErrorIs(t, err, tnkvalue.ErrTypeMismatch)
	}
	_, err := plainjson.Argument(strings.Repeat("[", 300) + strings.Repeat("]", 300))
	assert.ErrorIs(t, err, tnkvalue.ErrTooLarge)
	_, err = plainjson.Argument(`["\ud800"]`)
	assert.ErrorIs(t, err, tnkvalue.ErrSyntax)
}
