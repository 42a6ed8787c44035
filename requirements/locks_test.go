//go:build unix

package requirements_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/environment/indextest"
	"github.com/tnkbridge/tnkbridge/requirements"
)

const withExtras = project + "optional-dependencies.Nice_Plots = ['plots']\n[dependency-groups]\ndev = ['linter']\n"

func TestUVLock(t *testing.T) {
	f := setUp(t, "uv")
	f.write("pyproject.toml", withExtras)
	f.runUV("lock", "-P", "lib==8", "-P", "linter==1")
	lock := check.Must(os.ReadFile("uv.lock"))(t)
	file := func(extras ...string) bridge.Option { return requirements.File("pyproject.toml", extras...) }

	assert.Equal(t, "lib public 8", f.installed(file()))
	assert.Equal(t, "lib public 8, plots public 1, linter public 1", f.installed(file("nice-plots"), file("dev")))
	assert.Equal(t, "lib public 8, addon public 1", f.installed(file(), bridge.WithPackages("addon")))
	assert.ErrorContains(t, f.failure(file(), bridge.WithPackages("lib>8")), "lib==8")
	assert.ErrorContains(t, f.failure(file("docs")), `"docs", only ["Nice_Plots" "dev"]`)

	t.Run("an embedded copy has the same environment, and can build it", func(t *testing.T) {
		copied := t.TempDir()
		require.NoError(t, os.CopyFS(copied+"/python", os.DirFS(".")))
		f.write(copied+"/python/pyproject.toml", "# A comment.\r\n"+withExtras+"[tool.ruff]\n")
		assert.Equal(t, f.executable(file()), f.executable(requirements.FS(os.DirFS(copied), "python/uv.lock")))
		assert.Equal(t, "lib public 8, linter public 1", f.installed(requirements.FS(os.DirFS(copied), "python/pyproject.toml", "dev")))
	})

	f.write("c.txt", "lib>8")
	f.set("UV_CONSTRAINT", "c.txt")
	assert.ErrorContains(t, f.failure(file("nice-plots")), "lib==8")
	f.unset("UV_CONSTRAINT")

	f.write("pyproject.toml", withExtras+"test = ['addon']")
	f.set("UV_FROZEN", "1")
	assert.ErrorContains(t, f.failure(file()), "the lock is out of date, or was made with other index settings: run `uv lock`")
	assert.Equal(t, lock, check.Must(os.ReadFile("uv.lock"))(t))
	assert.NoDirExists(t, ".venv")
}

func TestExtrasWithoutALock(t *testing.T) {
	f := setUp(t, "uv")
	f.write("app/pyproject.toml", withExtras+privateIndex, "app/tests/r.txt", "addon")
	assert.Equal(t, "lib private 1, plots public 1, linter public 2, addon public 1",
		f.installed(requirements.File("app/pyproject.toml", "nice-plots", "dev"), requirements.File("app/tests/r.txt")))
}

func TestAWorkspaceHasOneLock(t *testing.T) {
	f := setUp(t, "uv")
	other := "[project]\nname = 'other'\nversion = '1'\ndependencies = ['linter']\n"
	f.write("pyproject.toml", "[tool.uv.workspace]\nmembers = ['apps/*']\n"+privateIndex, "apps/a/pyproject.toml", project, "apps/b/pyproject.toml", other)
	assert.Equal(t, "lib private 1", f.installed(requirements.File("apps/a/pyproject.toml")))

	f.runUV("lock", "-P", "linter==1")
	assert.Equal(t, "linter public 1", f.installed(requirements.File("apps/b/pyproject.toml")))
	assert.Equal(t, "linter public 1", f.installed(requirements.FS(os.DirFS("."), "apps/b/pyproject.toml")))
	assert.ErrorContains(t, f.failure(requirements.File("apps/a/pyproject.toml"), requirements.File("apps/b/pyproject.toml")), "can follow only one")

	f.write("apps/a/pyproject.toml", project+"optional-dependencies.more = ['plots']")
	assert.ErrorContains(t, f.failure(requirements.File("apps/b/pyproject.toml")), "out of date")
}

func TestEqualFilesWithOtherLocalPackagesShareNothing(t *testing.T) {
	f := setUp(t, "uv")
	for _, dir := range []string{"a", "b"} {
		wheel := indextest.Wheel{Name: "lib", Version: "1", Origin: dir}
		f.write(dir+"/"+wheel.File(), string(wheel.Bytes()), dir+"/pyproject.toml", project+"[tool.uv.sources]\nlib.path = '"+wheel.File()+"'")
		assert.Equal(t, "lib "+dir+" 1", f.installed(requirements.File(dir+"/pyproject.toml")))
		assert.Equal(t, "lib "+dir+" 1", f.installed(requirements.FS(os.DirFS(dir), "pyproject.toml")))
	}
}

func TestPylock(t *testing.T) {
	f := setUp(t, "uv")
	f.write("pyproject.toml", project)
	f.runUV("export", "-P", "lib==8", "-o", "pylock.toml")
	assert.Equal(t, "lib public 8, addon public 1", f.installed(requirements.File("pylock.toml"), bridge.WithPackages("addon")))
	assert.ErrorContains(t, f.failure(requirements.File("pylock.toml", "plots")), "no extra")

	plots := publicWheels[2]
	f.write("env/pylock.all.toml", "lock-version = '1.0'\ncreated-by = 'a test'\nextras = ['plots']\n"+
		"[[packages]]\nname = 'plots'\nversion = '1'\nmarker = '\"plots\" in extras'\n"+
		"wheels = [{url = 'PUBLIC/"+plots.File()+"', hashes.sha256 = '"+plots.Hash()+"'}]")
	assert.Empty(t, f.installed(requirements.File("env/pylock.all.toml")))
	assert.Equal(t, "plots public 1", f.installed(requirements.FS(os.DirFS("env"), "pylock.all.toml", "plots")))
}

func TestScripts(t *testing.T) {
	f := setUp(t, "uv")
	f.write("s.py", script("dependencies = [\n  'lib',\n]"))
	assert.Equal(t, f.executable(bridge.WithPackages("lib")), f.executable(requirements.File("s.py")))

	f.runUV("lock", "--script", "s.py", "-P", "lib==8")
	assert.Equal(t, "lib public 8", f.installed(requirements.FS(os.DirFS("."), "s.py")))
	f.write("s.py", script("dependencies = ['lib', 'plots']"))
	assert.ErrorContains(t, f.failure(requirements.File("s.py")), "run `uv lock --script s.py`")
}

func TestRequiresPython(t *testing.T) {
	f := setUp(t, "uv")
	for name, text := range map[string]string{
		"a/pyproject.toml": "project.requires-python = '>=3.99'",
		"b/pyproject.toml": "project.requires-python = '>=3.99'\n" + privateIndex,
		"c/pylock.toml":    "requires-python = '>=3.99'",
		"d/command":        script("requires-python = '>=3.99'"),
	} {
		f.write(name, text)
		assert.ErrorContains(t, f.failure(requirements.File(name)), `requires-python is ">=3.99", but this is Python 3.`, name)
	}
}
