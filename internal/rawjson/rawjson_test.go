package rawjson

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rebuild writes a value again from its parts.
func rebuild(v Value) string {
	var parts []string
	for item := range v.Items() {
		parts = append(parts, rebuild(item))
	}
	for key, member := range v.Members() {
		parts = append(parts, string(key)+":"+rebuild(member))
	}
	if v.IsArray() || v.IsObject() {
		return string(v[:1]) + strings.Join(parts, ",") + string(v[len(v)-1:])
	}
	return string(v)
}

func FuzzWalk(f *testing.F) {
	f.Add([]byte(` { "a\"]" : [ 1 , -2e3,{ },[],"\\" ,null] ,"":true}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if v, err := Parse(data); err == nil {
			var compact bytes.Buffer
			require.NoError(t, json.Compact(&compact, data))
			require.Equal(t, compact.String(), rebuild(v))
			text, _ := Value(AppendText(nil, string(data))).Text()
			require.Equal(t, string(data), text)
		}
	})
}

func TestGet(t *testing.T) {
	v := Value(`{"b":1,"\u0061":2,"c":null,"A":3}`)
	assert.Equal(t, Value("2"), v.Get("c", "a", "b"))
	assert.Nil(t, v.Get("c"))
	assert.True(t, v.Has("c"))
}

func TestALongLineSparesTheNext(t *testing.T) {
	lines := bufio.NewReaderSize(strings.NewReader(strings.Repeat("x", 1000)+"\n next\r\nlast"), 16)
	line, err := ReadLine(lines, 100)
	assert.ErrorIs(t, err, ErrLongLine)
	assert.Less(t, len(line), 200)
	for _, want := range []string{"next", "last"} {
		line, err = ReadLine(lines, 100)
		require.NoError(t, err)
		assert.Equal(t, want, string(line))
	}
	_, err = ReadLine(lines, 100)
	assert.ErrorIs(t, err, io.EOF)
}
