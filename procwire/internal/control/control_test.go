package control

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSend(t *testing.T) {
	var out strings.Builder
	require.NoError(t, Send(&out, Ping, nil))
	require.NoError(t, Send(&out, Shutdown, struct{}{}))
	assert.Equal(t, `{"jsonrpc":"2.0","method":"$ping"}`+"\n"+`{"jsonrpc":"2.0","method":"$shutdown","params":{}}`+"\n", out.String())
}

func TestSplitter(t *testing.T) {
	split := func(text string, piece int) (methods []string, rest string) {
		var other bytes.Buffer
		s := Splitter{Other: &other, Handle: func(m Message) { methods = append(methods, m.Method) }}
		for part := range slices.Chunk([]byte(text), piece) {
			_, _ = s.Write(part)
			require.LessOrEqual(t, len(s.line), longestLine)
		}
		s.Flush()
		return methods, other.String()
	}
	const logs = "starting\n\n{\"method\":\"GET\"}\n{broken\n"
	for _, piece := range []int{1, 7, 1000} {
		methods, rest := split(logs+`{"method":"$init"}`+"\r\n"+`50%{"jsonrpc":"2.0","method":"$pong"}`+"\n"+`{"method":"$error"}`, piece)
		assert.Equal(t, []string{Init, Pong, Error}, methods)
		assert.Equal(t, logs+"50%", rest)
	}
	long := strings.Repeat("x", longestLine+100_000) + "\n"
	methods, rest := split(long+`{"method":"$pong"}`+"\n", 32<<10)
	assert.Equal(t, []string{Pong}, methods)
	assert.True(t, long == rest)
}
