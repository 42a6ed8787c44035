package bridgetest_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The Python lies outside the module, where go test does not look by itself.
func TestGoTestRunsAgainWhenPythonChanges(t *testing.T) {
	dir, age := t.TempDir(), time.Hour
	write := func(name, text string) {
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		age -= time.Minute // so that Python's own cache sees each change
		require.NoError(t, os.Chtimes(path, time.Time{}, time.Now().Add(-age)))
	}
	run := func() string {
		cmd := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "./testdata/user")
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS=", "PRICES="+dir, "PYTHONDONTWRITEBYTECODE=")
		output, _ := cmd.CombinedOutput()
		return string(output)
	}
	const prices = "import os\ndef gross(net): return net + int(open(os.path.dirname(__file__) + '/vat.txt').read())"
	write("prices.py", prices)
	write("vat.txt", "20")
	require.Regexp(t, `^ok\s.*s\n$`, run())
	require.Contains(t, run(), "(cached)")

	write("vat.txt", "19")
	assert.Contains(t, run(), "got 119")
	write("vat.txt", "20")
	require.Regexp(t, `^ok\s`, run()) // from its bytecode
	write("prices.py", prices+" + 1")
	assert.Contains(t, run(), "got 121")
}
