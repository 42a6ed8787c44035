package python_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/python"
)

func ask(cacheDir, request string) string {
	args, env := python.Command(cacheDir)
	cmd := exec.Command("python3", args...)
	cmd.Env, cmd.Stdin = append(os.Environ(), env...), strings.NewReader(request)
	reply, err := cmd.CombinedOutput()
	return fmt.Sprintf("%s%v", reply, err)
}

func TestADamagedCacheIsRebuilt(t *testing.T) {
	dir, version := t.TempDir(), `"worker":"`+python.Version+`"`
	require.Contains(t, ask(dir, `{"cmd":"hello"}`), version)
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	require.Len(t, files, 1)

	require.NoError(t, os.Truncate(files[0], 1000))
	assert.Contains(t, ask(dir, `{"cmd":"hello"}`), version)
	rebuilt, err := os.Stat(files[0])
	require.NoError(t, err)
	assert.Greater(t, rebuilt.Size(), int64(1000))
}

// The source is cut at any byte, and passes through an environment of unknown encoding.
func TestTheEnvironmentIsPortable(t *testing.T) {
	_, env := python.Command("")
	for _, pair := range env {
		assert.Less(t, len(pair), 32767)
		assert.False(t, strings.ContainsFunc(pair, func(r rune) bool { return r > 126 }), "%.20s is not ASCII", pair)
	}
}

func Example() {
	fmt.Println(ask("", `{"cmd":"call_function","session_id":"s","target":"int","args":[]}`))
	// Output:
	// {"kind":"ok","req_id":null,"value":{"kind":"value","value":0}}
	// <nil>
}
