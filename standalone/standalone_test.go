package standalone_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/environment/indextest"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
	"github.com/tnkbridge/tnkbridge/standalone"
)

// TestMain doubles as another program, which prints the interpreter that it runs.
func TestMain(m *testing.M) {
	if os.Getenv("STANDALONE_TEST_PROGRAM") == "" {
		os.Exit(m.Run())
	}
	python, err := executable(context.Background(), standalone.Option())
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Print(python)
}

func executable(ctx context.Context, options ...bridge.Option) (string, error) {
	py, err := bridge.Start(ctx, options...)
	if err != nil {
		return "", err
	}
	defer py.Close()
	stats, err := py.Stats(ctx)
	return stats.Executable, err
}

type program struct {
	*exec.Cmd
	stdout, stderr strings.Builder
}

func startProgram(t *testing.T) *program {
	p := &program{Cmd: exec.CommandContext(t.Context(), check.Must(os.Executable())(t))}
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), "STANDALONE_TEST_PROGRAM=1"), &p.stdout, &p.stderr
	require.NoError(t, p.Start())
	return p
}

// withoutPython empties PATH, and makes what else could lead to a Python lead nowhere.
func withoutPython(t *testing.T) (bin string) {
	bin = t.TempDir()
	for _, name := range []string{"PATH", "TNKBRIDGE_PYTHON", "VIRTUAL_ENV", "CONDA_PREFIX", "PYTHONHOME"} {
		t.Setenv(name, bin)
	}
	require.ErrorContains(t, check.Failure(bridge.Start(t.Context())), "no usable Python")
	return bin
}

func TestExtraction(t *testing.T) {
	withoutPython(t)
	cache := filepath.Join(t.TempDir(), "my caché")
	t.Setenv("TNKBRIDGE_CACHE", cache)
	t.Setenv("PYTHONDONTWRITEBYTECODE", "1")
	inSlot := func(pattern string) []string {
		return check.Must(filepath.Glob(filepath.Join(cache, "pythons", "*", pattern)))(t)
	}

	killed := startProgram(t)
	require.Eventually(t, func() bool { return len(inSlot("env-*/python/*")) > 0 }, time.Minute, time.Millisecond)
	require.NoError(t, killed.Process.Kill())
	require.Error(t, killed.Wait())
	require.Empty(t, inSlot("ready"))

	both := []*program{startProgram(t), startProgram(t)}
	require.Eventually(t, func() bool { return len(inSlot("env-*")) > 1 }, time.Minute, time.Millisecond)
	impatient, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, check.Failure(bridge.Start(impatient, standalone.Option())), context.DeadlineExceeded)
	for _, p := range both {
		require.NoError(t, p.Wait(), p.stderr.String())
	}
	python := both[0].stdout.String()
	assert.Equal(t, python, both[1].stdout.String())
	assert.Equal(t, 1, strings.Count(both[0].stderr.String()+both[1].stderr.String(), "extracting Python"))
	require.Len(t, inSlot("env-*"), 1)
	assert.Contains(t, python, inSlot("env-*")[0])

	t.Run("the standard library has bytecode", func(t *testing.T) {
		py := check.Must(bridge.Start(t.Context(), standalone.Option()))(t)
		defer py.Close()
		stdlib := check.Must(bridge.CallAs[string](t.Context(), py, "sysconfig.get_path", "stdlib"))(t)
		assert.FileExists(t, filepath.Join(stdlib, "sqlite3", "__pycache__", "dbapi2.cpython-314.pyc"))
	})
	t.Run("it installs with a pip of its own", func(t *testing.T) {
		index := indextest.Serve(t, indextest.Handler(indextest.Wheel{Name: "lib", Version: "1", Origin: "private"}))
		py := check.Must(bridge.Start(t.Context(), standalone.Option(), bridge.WithPackages("lib", "--index-url="+index)))(t)
		defer py.Close()
		assert.Equal(t, "private 1", check.Must(bridge.CallAs[string](t.Context(), py, "lib.WHICH.strip"))(t))
	})
	t.Run("clearing the cache removes it", func(t *testing.T) {
		assert.Equal(t, "2 0 <nil>\n", fmt.Sprintln(venv.Clear()))
		assert.NoFileExists(t, python)
	})
}

func TestPandasWithNoPythonOnPath(t *testing.T) {
	uv, err := exec.LookPath("uv")
	if bin := withoutPython(t); err == nil { // it only makes the install quicker
		_ = os.Symlink(uv, filepath.Join(bin, filepath.Base(uv)))
	}
	py := check.Must(bridge.Start(t.Context(), standalone.Option(), bridge.WithPackages("numpy", "pandas")))(t)
	defer py.Close()
	series := check.Must(py.Call(t.Context(), "pandas.Series", []int{1, 2, 4, 8}))(t)
	assert.Equal(t, 3.0, check.Must(bridge.CallAs[float64](t.Context(), py, "pandas.Series.median", series))(t))
	assert.Equal(t, "3.14", check.Must(bridge.CallAs[string](t.Context(), py, "sysconfig.get_python_version"))(t))
}

func TestTheLaterOptionChoosesThePython(t *testing.T) {
	assert.ErrorContains(t, check.Failure(executable(t.Context(), standalone.Option(), bridge.WithPython("./absent"))), "absent")
	assert.NoError(t, check.Failure(executable(t.Context(), bridge.WithPython("./absent"), standalone.Option())))
}

// BenchmarkWarmStart starts the machine's Python and the embedded one in turns, and reports their medians.
// The ratio is to be at most 1.5.
func BenchmarkWarmStart(b *testing.B) {
	ordinary := check.Must(executable(b.Context()))(b) // behind any shim, which would flatter the ratio
	check.Must(executable(b.Context(), standalone.Option()))(b)
	var times [2][]float64
	for b.Loop() {
		for i, option := range []bridge.Option{bridge.WithPython(ordinary), standalone.Option()} {
			start := time.Now()
			py := check.Must(bridge.Start(b.Context(), option))(b)
			times[i] = append(times[i], time.Since(start).Seconds()*1000)
			require.NoError(b, py.Close())
		}
	}
	median := func(i int) float64 { return slices.Sorted(slices.Values(times[i]))[len(times[i])/2] }
	b.ReportMetric(median(0), "ordinary-ms")
	b.ReportMetric(median(1), "standalone-ms")
	b.ReportMetric(median(1)/median(0), "ratio")
}
