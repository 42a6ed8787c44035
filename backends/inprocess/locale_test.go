//go:build linux || darwin

package inprocess

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// recentPython returns an interpreter from 3.12 on that can be loaded.
func recentPython(t *testing.T) string {
	home, _ := os.UserHomeDir()
	pyenvs, _ := filepath.Glob(filepath.Join(home, ".pyenv/versions/3.1[2-9]*/bin/python3"))
	for _, python := range append([]string{"python3.14", "python3.13", "python3.12"}, pyenvs...) {
		if _, err := findLibrary(context.Background(), python); err == nil {
			return python
		}
	}
	t.Skip("there is no Python from 3.12 on with a shared library")
	return ""
}

// Each case is a program of its own, since a program can load only one interpreter.
func TestAnEnvironmentWhosePathIsNotASCII(t *testing.T) {
	const variable = "TNKBRIDGE_TEST_ENVIRONMENT"
	if dir := os.Getenv(variable); dir != "" {
		_, err := open(t, bridge.WithPython(filepath.Join(dir, "bin/python"))).Call(t.Context(), "exec", `
import importlib.util, shutil, site, sys
assert sys.prefix == prefix, ascii(sys.prefix)
if (spec := importlib.util.find_spec("_csv")).has_location:  # an extension that is loaded from there
    copy = shutil.copy(spec.origin, site.getsitepackages()[0])
    importlib.util.module_from_spec(importlib.util.spec_from_file_location("_csv", copy))`, map[string]any{"prefix": dir})
		require.NoError(t, err)
		return
	}
	parent, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	dir := filepath.Join(parent, "josé 日本 🐍")
	output, err := exec.Command(recentPython(t), "-m", "venv", "--without-pip", dir).CombinedOutput()
	require.NoError(t, err, "%s", output)
	for _, locale := range []string{"C", "C.UTF-8"} {
		cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), variable+"="+dir, "LC_ALL="+locale, "GORACE=atexit_sleep_ms=0")
		output, err := cmd.CombinedOutput()
		assert.NoError(t, err, "%s: %s", locale, output)
	}
}
