//go:build unix

package worker_test

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
	"github.com/tnkbridge/tnkbridge/worker"
)

func started(t *testing.T, cfg worker.Config) worker.Info {
	t.Helper()
	p := check.Must(worker.Start(t.Context(), cfg))(t)
	require.NoError(t, p.Stop(time.Minute))
	return p.Info()
}

func TestABadWorkingDirectoryIsNamed(t *testing.T) {
	_, err := worker.Start(t.Context(), worker.Config{Dir: "/no/such"})
	assert.EqualError(t, err, "the working directory /no/such: no such file or directory")
	assert.ErrorIs(t, err, fs.ErrNotExist)
	assert.EqualError(t, worker.Exec(t.Context(), worker.Config{Dir: "worker.go"}), "the working directory worker.go: not a directory")
}

// pyenv returns its folder, and the full names of the versions, or skips the test.
func pyenv(t *testing.T, minors ...string) (root string, versions []string) {
	t.Helper()
	out, err := exec.Command("pyenv", "root").Output()
	if err != nil {
		t.Skip("pyenv is not installed")
	}
	root = strings.TrimSpace(string(out))
	for _, minor := range minors {
		found, _ := filepath.Glob(root + "/versions/" + minor + ".*")
		if len(found) == 0 {
			t.Skipf("pyenv has no Python %s", minor)
		}
		versions = append(versions, filepath.Base(found[0]))
	}
	t.Setenv("PYENV_VERSION", "")
	return root, versions
}

func TestAShimChoosesOneInterpreter(t *testing.T) {
	root, versions := pyenv(t, "3.12", "3.9")
	t.Setenv("TNKBRIDGE_CACHE", t.TempDir())
	cfg := worker.Config{Python: root + "/shims/python3", Dir: t.TempDir()}
	pin := filepath.Join(cfg.Dir, ".python-version")
	for _, cfg.Packages = range [][]string{nil, {venv.Constrain}} {
		require.NoError(t, os.WriteFile(pin, []byte(versions[0]), 0o644))
		assert.Equal(t, versions[0], started(t, cfg).Python)

		require.NoError(t, os.WriteFile(pin, []byte(versions[1]), 0o644))
		_, err := worker.Start(t.Context(), cfg)
		assert.ErrorContains(t, err, "version "+versions[1]+" is older than 3.10; the shim goes by "+pin)

		overruled := cfg
		overruled.Env = []string{"PYENV_VERSION=" + versions[0]}
		assert.Equal(t, versions[0], started(t, overruled).Python)
	}
}

func TestRequiresPythonChoosesAmongThoseOnPath(t *testing.T) {
	root, versions := pyenv(t, "3.10", "3.12")
	older, newer := root+"/versions/"+versions[0]+"/bin", root+"/versions/"+versions[1]+"/bin"
	for _, name := range []string{"TNKBRIDGE_PYTHON", "VIRTUAL_ENV", "CONDA_PREFIX"} {
		t.Setenv(name, "")
	}
	t.Chdir(t.TempDir())
	t.Setenv("TNKBRIDGE_CACHE", t.TempDir())
	t.Setenv("PATH", older+":"+newer)
	cfg := worker.Config{Packages: []string{venv.Python + ">=3.11"}}
	assert.Equal(t, versions[1], started(t, cfg).Python)

	cfg.Python = "python3"
	_, err := worker.Start(t.Context(), cfg)
	assert.ErrorContains(t, err, `requires-python is ">=3.11", but this is Python `+versions[0])
}

func TestABatchFileIsOnlyAskedWherePythonIs(t *testing.T) {
	python := started(t, worker.Config{}).Executable
	shim := filepath.Join(t.TempDir(), "python.bat")
	// Like cmd.exe, it cannot pass on an argument that holds quotes.
	script := fmt.Sprintf("#!/bin/sh\ncase \"$*\" in *'\"'*) exit 9;; esac\n'%s' \"$@\"\n", python)
	require.NoError(t, os.WriteFile(shim, []byte(script), 0o755))
	assert.Equal(t, python, started(t, worker.Config{Python: shim}).Executable)
}
