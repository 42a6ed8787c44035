//go:build linux || darwin

package inprocess

import (
	"context"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/security"
)

const patience = 30 * time.Second

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/tnkbridge/tnkbridge/backends/inprocess.(*interpreter).own"))
}

func open(t *testing.T, opts ...bridge.Option) *bridge.Bridge {
	t.Helper()
	py, err := bridge.Start(t.Context(), append(opts, Option(), bridge.WithPolicy(security.Policy{AllowNames: []string{"exec"}}))...)
	require.NoError(t, err)
	t.Cleanup(func() { py.Close() })
	return py
}

func execute(ctx context.Context, py *bridge.Bridge, source string) error {
	_, err := py.Call(ctx, "exec", source, map[string]any{})
	return err
}

func refusal(t *testing.T, opts ...bridge.Option) error {
	py, err := bridge.Start(t.Context(), append(opts, Option())...)
	if err == nil {
		py.Close()
	}
	return err
}

func standardStreams(t *testing.T) (streams [3][3]uint64) {
	for fd := range streams {
		var stat unix.Stat_t
		require.NoError(t, unix.Fstat(fd, &stat))
		flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
		require.NoError(t, err)
		streams[fd] = [3]uint64{stat.Ino, uint64(stat.Mode), uint64(flags)}
	}
	return streams
}

func TestTheProgramIsLeftAlone(t *testing.T) {
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	defer signal.Stop(interrupts)
	streams := standardStreams(t)

	py := open(t, bridge.WithOutput(nil, nil))
	require.NoError(t, execute(t.Context(), py, `
import asyncio, faulthandler, signal
asyncio.run(asyncio.sleep(0))
assert not faulthandler.is_enabled()
assert not any(callable(signal.getsignal(s)) for s in signal.valid_signals())`))
	assert.ErrorContains(t, execute(t.Context(), py, "import signal; signal.signal(2, print)"), "signals belong to the Go program")
	assert.Equal(t, streams, standardStreams(t))

	require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGINT))
	select {
	case <-interrupts:
	case <-time.After(patience):
		t.Error("Go no longer hears SIGINT")
	}
	var none *bridge.Stats
	assert.Panics(t, func() { none.PID++ }, "Go no longer handles SIGSEGV")
	stats, err := py.Stats(t.Context())
	require.NoError(t, err)
	assert.Equal(t, os.Getpid(), stats.PID)
}

func TestABrokenPipeOnAPythonThreadIsAnException(t *testing.T) {
	assert.ErrorContains(t, execute(t.Context(), open(t), `
import os, concurrent.futures as f
r, w = os.pipe(); os.close(r)
with f.ThreadPoolExecutor() as pool, open(w, "wb", 0) as pipe: pool.submit(pipe.write, b"x").result()`), "BrokenPipeError")
}

func TestChildProcesses(t *testing.T) {
	assert.NoError(t, execute(t.Context(), open(t), `
import multiprocessing, subprocess, sys
assert subprocess.check_output([sys.executable, "-c", "print(1)"]) == b"1\n"
with multiprocessing.get_context("spawn").Pool(1) as pool: assert pool.map(abs, [-1]) == [1]`))
}

func TestOutputGoesStraightToAFile(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "out"))
	require.NoError(t, err)
	defer file.Close()
	require.NoError(t, execute(t.Context(), open(t, bridge.WithOutput(file, file)), "print('é')"))
	text, err := os.ReadFile(file.Name())
	require.NoError(t, err)
	assert.Equal(t, "é\n", string(text))
}

func TestOneBridgeAtATime(t *testing.T) {
	first := open(t)
	require.NoError(t, execute(t.Context(), first, "import sys; sys.kept = 1"))
	assert.ErrorContains(t, refusal(t), "serving another bridge")
	require.NoError(t, first.Close())
	assert.NoError(t, execute(t.Context(), open(t), "import sys; del sys.kept"))
}

func TestWorkersLeaveNoDescriptorOrThread(t *testing.T) {
	count := func() (n int) {
		py := open(t, bridge.WithOutput(nil, nil), bridge.WithSharedMemory(0))
		defer py.Close()
		// The worker's own thread has no frame until it has had the GIL.
		const watching = "import sys; assert len(sys._current_frames()) > 1"
		require.Eventually(t, func() bool { return execute(t.Context(), py, watching) == nil }, patience, time.Millisecond)
		for _, source := range []string{"os.listdir('/dev/fd')", "sys._current_frames()"} {
			err := execute(t.Context(), py, "import os, sys; raise KeyError(len("+source+"))")
			var raised *bridge.PythonError
			require.ErrorAs(t, err, &raised)
			each, _ := strconv.Atoi(raised.Message)
			n += each
		}
		return n
	}
	before := count()
	require.Positive(t, before)
	count()
	count()
	assert.LessOrEqual(t, count(), before+1) // while replies are slow, the wire has one more in Go's poller
}

func TestACallThatIsBlockedInCHoldsTheInterpreter(t *testing.T) {
	var pipe [2]int
	require.NoError(t, unix.Pipe(pipe[:]))
	defer unix.Close(pipe[0])
	py := open(t, bridge.WithGracePeriod(50*time.Millisecond))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := py.Call(ctx, "exec", "import os; started(); os.read(fd, 1)",
		map[string]any{"fd": pipe[0], "started": func() { time.AfterFunc(300*time.Millisecond, cancel) }})
	require.ErrorIs(t, err, context.Canceled)
	assert.ErrorIs(t, execute(t.Context(), py, ""), bridge.ErrWorkerCrash)
	assert.ErrorContains(t, execute(t.Context(), py, ""), "still in a cancelled call")
	unix.Close(pipe[1])
	assert.NoError(t, execute(t.Context(), py, ""))
}

func TestWhatWouldChangeTheProgramIsRefused(t *testing.T) {
	assert.ErrorContains(t, refusal(t, bridge.WithEnv("A=b"), bridge.WithDir("/")), "WithEnv and WithDir would change the whole program")
	assert.ErrorContains(t, refusal(t, bridge.WithMemoryLimit(1<<40)), "no memory limit")
}

func TestAnotherInterpreterIsRefused(t *testing.T) {
	stats, err := open(t).Stats(t.Context())
	require.NoError(t, err)
	other := filepath.Join(t.TempDir(), "python")
	require.NoError(t, os.Symlink(stats.Executable, other))
	assert.ErrorContains(t, refusal(t, bridge.WithPython(other)), "cannot load "+other)
}

// The interpreter describes itself as a static build does.
func TestAPythonWithoutASharedLibrary(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "sitecustomize.py"),
		[]byte("import sysconfig; sysconfig.get_config_vars().update(INSTSONAME='libpython3.0.a', LDVERSION='3.0')"), 0o600))
	t.Setenv("PYTHONPATH", dir)
	assert.Regexp(t, `has no shared library.*--enable-shared; tried /`, refusal(t))
}
