package tsuchinoko_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/tsuchinoko"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/python"
)

const (
	original = "print('theirs')\r\n"
	ours     = python.FileMark + " 1\n"
	newer    = python.FileMark + " 2\n"
)

func generate(t *testing.T) (dir, worker string) {
	dir = t.TempDir()
	require.NoError(t, os.CopyFS(dir, fstest.MapFS{
		"Cargo.toml":                  {},
		"src/bridge/mod.rs":           {Data: []byte(`static SOURCE: &str = include_str!("python/worker.py");`)},
		"src/bridge/python/worker.py": {Data: []byte(original)},
	}))
	return dir, filepath.Join(dir, "src", "bridge", "python", "worker.py")
}

func open(t *testing.T, dir string) tsuchinoko.Project {
	t.Helper()
	project, err := tsuchinoko.Open(dir)
	require.NoError(t, err)
	return project
}

// contents returns every file beside the worker, by name.
func contents(t *testing.T, worker string) map[string]string {
	entries, err := os.ReadDir(filepath.Dir(worker))
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(filepath.Dir(worker), entry.Name()))
		require.NoError(t, err)
		files[entry.Name()] = string(text)
	}
	return files
}

func TestTheOriginalOutlivesEveryInstall(t *testing.T) {
	dir, worker := generate(t)
	for _, step := range [][2]string{{ours, "replaced"}, {ours, "up to date"}, {newer, "updated"}} {
		outcome, err := open(t, dir).Install(step[0])
		require.NoError(t, err)
		assert.Contains(t, outcome, step[1])
		assert.Equal(t, map[string]string{"worker.py": step[0], "worker.py.orig": original}, contents(t, worker))
	}
	for _, want := range []string{"restored", "already the original"} {
		outcome, err := open(t, dir).Restore()
		require.NoError(t, err)
		assert.Contains(t, outcome, want)
		assert.Equal(t, map[string]string{"worker.py": original}, contents(t, worker))
	}
}

func TestTheRustIsChangedOnceAndRestored(t *testing.T) {
	sample, err := os.ReadFile("../../../../tests/fixtures/protocol.rs")
	require.NoError(t, err)
	for rust, isKnown := range map[string]bool{
		string(sample): true,
		"\ufeff" + strings.ReplaceAll(string(sample), "\n", "\r\n"): true,
		strings.Replace(string(sample), "as_bool", "to_bool", 1):    false,
	} {
		dir, _ := generate(t)
		path := filepath.Join(dir, "src", "bridge", "protocol.rs")
		require.NoError(t, os.WriteFile(path, []byte(rust), 0o600))
		for _, want := range []string{"protocol.rs.orig", "protocol.rs is up to date"} {
			if !isKnown {
				want = "is not that of Tsuchinoko 1.7"
			}
			outcome, err := open(t, dir).Install(ours)
			require.NoError(t, err)
			assert.Contains(t, outcome, want)
			assert.Equal(t, isKnown, string(check.Must(os.ReadFile(path))(t)) != rust)
		}
		_, err = open(t, dir).Restore()
		require.NoError(t, err)
		assert.Equal(t, rust, string(check.Must(os.ReadFile(path))(t)))
		assert.NoFileExists(t, path+".orig")
	}
}

func TestCargoSeesARestoredFileAsNew(t *testing.T) {
	dir, worker := generate(t)
	before, err := os.Stat(worker)
	require.NoError(t, err)
	_, err = open(t, dir).Install(ours)
	require.NoError(t, err)
	lastBuild := time.Now().Add(-time.Hour)
	require.NoError(t, os.Chtimes(worker+".orig", lastBuild, lastBuild.Add(-time.Hour)))
	_, err = open(t, dir).Restore()
	require.NoError(t, err)
	after, err := os.Stat(worker)
	require.NoError(t, err)
	assert.True(t, after.ModTime().After(lastBuild))
	assert.Equal(t, before.Mode(), after.Mode())
}

func TestOurFileIsNeverTakenForTheOriginal(t *testing.T) {
	for _, text := range []string{ours, "\ufeff" + ours} {
		dir, worker := generate(t)
		require.NoError(t, os.WriteFile(worker, []byte(text), 0o600))
		_, err := open(t, dir).Install(newer)
		require.NoError(t, err)
		_, err = open(t, dir).Restore()
		assert.ErrorContains(t, err, "worker.py.orig is missing")
		assert.Equal(t, map[string]string{"worker.py": newer}, contents(t, worker))
	}
}

func TestABackupBesideAnotherWorker(t *testing.T) {
	dir, worker := generate(t)
	require.NoError(t, os.WriteFile(worker+".orig", []byte(original), 0o600)) // an install that was cut short
	open(t, dir)
	require.NoError(t, os.WriteFile(worker, []byte("edited"), 0o600))
	_, err := tsuchinoko.Open(dir)
	assert.ErrorContains(t, err, "one would be lost")
}

func TestOtherFoldersAreRefused(t *testing.T) {
	for _, name := range []string{"Cargo.toml", "src/bridge/mod.rs", "src/bridge/python/worker.py"} {
		dir, _ := generate(t)
		require.NoError(t, os.Remove(filepath.Join(dir, name)))
		_, err := tsuchinoko.Open(dir)
		assert.ErrorContains(t, err, "it has no "+name)
	}
	dir, worker := generate(t)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "src/bridge/mod.rs"), nil, 0o600))
	_, err := tsuchinoko.Open(dir)
	assert.ErrorContains(t, err, "has no include_str!")
	_, err = tsuchinoko.Open(worker)
	assert.ErrorContains(t, err, "not a folder")
	_, err = tsuchinoko.Open(filepath.Join(dir, "absent"))
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestTheNamesThatAProgramUses(t *testing.T) {
	for source, names := range map[string][]string{
		`let _x = py_bridge.call_method(&b, "_hidden", &[]); py_bridge.import("a._b.c", "_hidden");`: {"_b", "_hidden"},
		`f('"', "say \"_no\"", "____", "_not a name", "_größe");`:                                    {"_größe"},
		`py_bridge.get("re").call_method("compile", &[])`:                                            nil,
		`py_bridge.import("builtins.vars", "v"); f("eval", "__import__")`:                            {"__import__", "vars"},
	} {
		dir, _ := generate(t)
		require.NoError(t, os.WriteFile(filepath.Join(dir, "src", "main.rs"), []byte(source), 0o600))
		assert.ElementsMatch(t, names, open(t, dir).Names(), source)
	}
}
