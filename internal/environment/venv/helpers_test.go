//go:build unix

package venv

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/environment/indextest"
	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// TestMain doubles as another program that wants an environment: see program.
func TestMain(m *testing.M) {
	requirement := os.Getenv("VENV_TEST_REQUIREMENT")
	if requirement == "" {
		os.Exit(m.Run())
	}
	var python string
	base, err := findPython(context.Background())
	if err == nil {
		python, err = Ensure(context.Background(), base, []string{requirement}, os.Stderr)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Print(python)
}

func findPython(ctx context.Context) (pyfind.Info, error) {
	return pyfind.First("", func(c pyfind.Candidate) (pyfind.Info, error) { return pyfind.Inspect(ctx, c) })
}

// A fixture is an empty cache, a folder of wheels in place of an index, and a PATH with at most uv on it.
type fixture struct {
	*testing.T
	base               pyfind.Info
	cache, wheels, bin string
}

func eachInstaller(t *testing.T, test func(f fixture, tool string)) {
	for _, tool := range []string{"pip", "uv"} {
		t.Run(tool, func(t *testing.T) { test(setUp(t, tool), tool) })
	}
}

func setUp(t *testing.T, tool string) fixture {
	t.Helper()
	base, err := findPython(t.Context())
	require.NoError(t, err)
	f := fixture{T: t, base: base, cache: filepath.Join(t.TempDir(), "my caché"), wheels: t.TempDir(), bin: t.TempDir()}
	if tool == "uv" {
		uv, err := exec.LookPath("uv")
		if err != nil {
			t.Skip("uv is not on PATH; scripts/test puts it there")
		}
		require.NoError(t, os.Symlink(uv, filepath.Join(f.bin, "uv")))
	}
	for name, value := range map[string]string{
		"PATH": f.bin, "TNKBRIDGE_CACHE": f.cache, "TNKBRIDGE_PYTHON": base.Executable,
		"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": f.wheels, "PIP_NO_CACHE_DIR": "1", "TMPDIR": t.TempDir(),
		"UV_OFFLINE": "1", "UV_FIND_LINKS": f.wheels, "UV_CACHE_DIR": t.TempDir(),
	} {
		t.Setenv(name, value)
	}
	t.Setenv("UV_COMPILE_BYTECODE", "")
	require.NoError(t, os.Unsetenv("UV_COMPILE_BYTECODE"))
	return f
}

func (f fixture) write(path, text string) {
	f.Helper()
	require.NoError(f, os.WriteFile(path, []byte(text), 0o755))
}

// wheel builds a package whose one module has the package's name in NAME.
func (f fixture) wheel(name string, dependencies ...string) string {
	f.Helper()
	wheel := indextest.Wheel{Name: name, Version: "1.0", Requires: dependencies}
	path := filepath.Join(f.wheels, wheel.File())
	f.write(path, string(wheel.Bytes()))
	return path
}

func (f fixture) ensure(requirements ...string) (python, progress string) {
	f.Helper()
	var out strings.Builder
	python, err := Ensure(f.Context(), f.base, requirements, &out)
	require.NoError(f, err)
	return python, out.String()
}

// requireInstalled checks that python has the module in its own environment, compiled, and put there by tool.
func (f fixture) requireInstalled(python, module, tool string) {
	f.Helper()
	out, err := exec.Command(python, "-I", "-B", "-c", `
import importlib.metadata, os, sys
m = __import__(sys.argv[1])
installer = importlib.metadata.distribution(m.NAME).read_text("INSTALLER").strip()
print(m.NAME, installer, m.__file__.startswith(sys.prefix), os.path.exists(m.__spec__.cached))`, module).CombinedOutput()
	require.NoError(f, err, string(out))
	require.Equal(f, module+" "+tool+" True True\n", string(out))
}

// holdLock stands for a program that is building in the only slot.
func (f fixture) holdLock() (unlock func()) {
	f.Helper()
	file, err := os.Open(f.inCache("lock")[0])
	require.NoError(f, err)
	require.NoError(f, syscall.Flock(int(file.Fd()), syscall.LOCK_EX))
	return func() { file.Close() }
}

// inCache lists the files of all slots that match pattern.
func (f fixture) inCache(pattern string) []string {
	f.Helper()
	paths, err := filepath.Glob(filepath.Join(f.cache, "venvs", "*", pattern))
	require.NoError(f, err)
	return paths
}
