package bridge_test

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestOutputArrivesBeforeTheResult(t *testing.T) {
	var stdout, stderr transcript
	py := start(t, bridge.WithOutput(&stdout, &stderr), bridge.WithEnv("LANG=C", "LC_ALL=C", "PYTHONIOENCODING=cp1252"))
	check.Must(py.Call(t.Context(), "fixture.noisy"))(t)
	assert.Equal(t, "print é\nwrite\nputs\nchild\n", lines(stdout.String()))
	assert.Equal(t, "error\n", lines(stderr.String()))
}

func TestAThreadThatPrintsLeavesTheWireAlone(t *testing.T) {
	var printed transcript
	py := start(t, bridge.WithOutput(&printed, io.Discard))
	stop := check.Must(py.Call(t.Context(), "threading.Event"))(t)
	check.Must(py.Call(t.Context(), "fixture.chatter", stop))(t)
	for i := 0; i < 1000 || strings.Count(printed.String(), "\n") < 20; i++ {
		require.Equal(t, i, check.Must(bridge.CallAs[int](t.Context(), py, "abs", -i))(t))
	}
	check.Must(bridge.CallMethod(stop, "set"))(t)
}

func TestStdinIsEmpty(t *testing.T) {
	py := start(t)
	assert.Equal(t, "EOFError", exception(t, check.Failure(py.Call(t.Context(), "input"))).Type)
	assert.Empty(t, check.Must(eval[[]byte](t, py, "subprocess.check_output([sys.executable, '-c', 'print(end=open(0).read())'])"))(t))
}

func TestMultiprocessing(t *testing.T) {
	py := start(t)
	assert.True(t, check.Must(bridge.CallAs[bool](t.Context(), py, "fixture.on_main_thread"))(t))
	for _, method := range check.Must(bridge.CallAs[[]string](t.Context(), py, "multiprocessing.get_all_start_methods"))(t) {
		assert.Equal(t, []int{1, 4, 9}, check.Must(bridge.CallAs[[]int](within(t, patience), py, "fixture.pool_map", method))(t))
	}
}

func TestAForkedChildLeavesTheWireAlone(t *testing.T) {
	needsUnix(t, "fork")
	py := start(t)
	child := check.Must(bridge.CallAs[int](t.Context(), py, "os.fork"))(t)
	assert.Equal(t, []int{child, 0}, check.Must(bridge.CallAs[[]int](within(t, patience), py, "os.waitpid", child, 0))(t))
}

func TestTheWorkingDirectoryCannotHideTheStandardLibrary(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "déjà vu")
	require.NoError(t, os.Mkdir(dir, 0o700))
	for _, name := range []string{"json", "random", "select", "traceback", "__future__", "struct"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name+".py"), []byte("raise SystemExit(9)"), 0o600))
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "local.py"), []byte("def word(): return 'é'.encode()"), 0o600))
	py := start(t, bridge.WithDir(dir), bridge.WithEnv("LC_ALL=C"))
	assert.Equal(t, []byte("é"), check.Must(bridge.CallAs[[]byte](t.Context(), py, "local.word"))(t))
	assert.Equal(t, "déjà vu", filepath.Base(check.Must(bridge.CallAs[string](t.Context(), py, "os.getcwd"))(t)))
	assert.Contains(t, exception(t, check.Failure(py.Call(t.Context(), "int", "x"))).Traceback, "ValueError")
	assert.Empty(t, check.Must(eval[[]string](t, py, "[name for name in os.environ if 'TNKWORKER' in name]"))(t))
}

func TestStartExplainsItself(t *testing.T) {
	needsUnix(t, "shell scripts")
	script := func(body string) bridge.Option {
		path := filepath.Join(t.TempDir(), "python")
		require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\n"+body), 0o700))
		return bridge.WithPython(path)
	}
	quiet := bridge.WithOutput(nil, nil)
	assert.ErrorContains(t, check.Failure(bridge.Start(t.Context(), bridge.WithPython("/no/such/python"))), "/no/such/python")
	assert.ErrorContains(t, check.Failure(bridge.Start(t.Context(), script("echo broken >&2; exit 7"), quiet)), "broken")
	assert.ErrorIs(t, check.Failure(bridge.Start(within(t, 50*time.Millisecond), script("sleep 1000"))), context.DeadlineExceeded)

	py := start(t, script(`printf 'Welcome {'; exec python3 "$@"`))
	assert.Zero(t, liveHandles(t, py), "a banner does no harm")
}

func TestStartWorksWithoutACache(t *testing.T) {
	t.Setenv("TNKBRIDGE_CACHE", os.DevNull)
	assert.Zero(t, liveHandles(t, start(t)))
}

func TestTheWorkerOutlivesItsStarter(t *testing.T) {
	started := make(chan *bridge.Bridge)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		runtime.LockOSThread() // so the thread ends with the goroutine
		py, err := bridge.Start(ctx)
		assert.NoError(t, err)
		started <- py
	}()
	py := <-started
	defer py.Close()
	cancel()
	assert.NoError(t, check.Failure(py.Call(t.Context(), "time.sleep", 0.1)))
}

func TestCloseLetsPythonFinish(t *testing.T) {
	py, path := start(t), filepath.Join(t.TempDir(), "log")
	file := check.Must(py.Call(t.Context(), "fixture.at_exit", path, 0.2))(t)
	require.NoError(t, py.Close())
	assert.Equal(t, "buffered and atexit", string(check.Must(os.ReadFile(path))(t)))
	assert.NoError(t, py.Close())
	assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "list")), bridge.ErrClosed)
	assert.NoError(t, file.Close())

	py = start(t, bridge.WithCloseTimeout(50*time.Millisecond))
	check.Must(py.Call(t.Context(), "fixture.at_exit", path, 1000))(t)
	assert.ErrorContains(t, py.Close(), "did not exit within 50ms")
}
