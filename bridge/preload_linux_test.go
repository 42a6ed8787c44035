package bridge_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/security"
)

// A preloaded is a module named early, which notes each of its imports.
type preloaded struct {
	t   *testing.T
	dir string
}

func preloading(t *testing.T, source string) preloaded {
	p := preloaded{t, t.TempDir()}
	p.write(source)
	return p
}

func (p preloaded) write(source string) {
	head := fmt.Sprintf("import os, sys\nwith open(%q, 'a') as f: print(os.getpid(), file=f)\n", filepath.Join(p.dir, "imports"))
	require.NoError(p.t, os.WriteFile(filepath.Join(p.dir, "early.py"), []byte(head+source+"\ndef get(source): return eval(source)\n"), 0o600))
}

func (p preloaded) options(more ...bridge.Option) []bridge.Option {
	return append(more, bridge.WithImportPath(p.dir), bridge.WithPreload("early"), bridge.WithEnv("PYTHONDONTWRITEBYTECODE=1"))
}

func (p preloaded) imports() []string {
	return strings.Fields(string(check.Must(os.ReadFile(filepath.Join(p.dir, "imports")))(p.t)))
}

func (p preloaded) pool(workers int, more ...bridge.Option) *bridge.Pool {
	pool := check.Must(bridge.NewPool(p.t.Context(), bridge.PoolConfig{Workers: workers}, p.options(more...)...))(p.t)
	p.t.Cleanup(func() { pool.Close() })
	return pool
}

func early[T any](t *testing.T, on bridge.Caller, source string) T {
	t.Helper()
	return check.Must(bridge.CallAs[T](t.Context(), on, "early.get", source))(t)
}

func needsForks(t *testing.T) {
	if t.Helper(); underQemu {
		t.Skip("qemu has a thread of its own in every process, so none is safe to fork")
	}
}

func awaitGone(t *testing.T, pid any) {
	t.Helper()
	eventually(t, fmt.Sprint("the end of process ", pid), func() bool {
		status, err := os.ReadFile(fmt.Sprint("/proc/", pid, "/status"))
		return err != nil || strings.Contains(string(status), "(zombie)")
	})
}

func TestForksShareOneImportAndNoSeed(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("-short tests the standard library only")
	}
	p := preloading(t, "import random, numpy.random\nnumpy.ones((300, 300)) @ numpy.ones((300, 300))")
	pool := p.pool(3, bridge.WithPackages("numpy", "pandas"))
	seen := map[float64]bool{}
	for range 3 {
		session := check.Must(pool.NewSession(t.Context()))(t)
		defer session.Close()
		for _, n := range early[[]float64](t, session, "[float(os.getpid()), random.random(), numpy.random.random()]") {
			seen[n] = true
		}
		assert.Equal(t, 27e6, early[float64](t, session, "(numpy.ones((300, 300)) @ numpy.ones((300, 300))).sum()"))
	}
	assert.Len(t, seen, 9)
	assert.Len(t, p.imports(), 1)
}

func TestACrashedForkIsReplacedByAnother(t *testing.T) {
	needsForks(t)
	t.Parallel()
	p := preloading(t, "import signal, subprocess\nsignal.signal(signal.SIGCHLD, signal.SIG_IGN)\nprint('loading')")
	var out transcript
	py := start(t, p.options(bridge.WithOutput(&out, &out))...)
	assert.Equal(t, "loading\n", out.String())
	for source, status := range map[string]string{"os._exit(3)": "exit status 3", "os.kill(os.getpid(), 9)": "signal: killed"} {
		child := early[int](t, py, "subprocess.Popen(['sleep', '1000']).pid")
		_, err := py.Call(t.Context(), "early.get", "print('last words') or "+source)
		require.ErrorIs(t, err, bridge.ErrWorkerCrash)
		assert.ErrorContains(t, err, status+"; its last output:\nlast words")
		awaitGone(t, child)
	}
	assert.True(t, early[bool](t, py, "signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN"))
	assert.True(t, check.Must(py.Stats(t.Context()))(t).Forked)
	require.Len(t, p.imports(), 1)
	require.NoError(t, py.Close())
	assert.NoDirExists(t, "/proc/"+p.imports()[0])
}

func TestForksOutliveTheirParent(t *testing.T) {
	needsForks(t)
	t.Parallel()
	p := preloading(t, "")
	py := start(t, p.options()...)
	pid, parent := py.WorkerPID(), early[int](t, py, "os.getppid()")
	require.NotEqual(t, os.Getpid(), parent)
	require.NoError(t, syscall.Kill(parent, syscall.SIGKILL))
	awaitGone(t, parent)
	assert.Equal(t, pid, early[int](t, py, "os.getpid()"))

	require.ErrorIs(t, check.Failure(py.Call(t.Context(), "os.abort")), bridge.ErrWorkerCrash)
	assert.True(t, check.Must(py.Stats(t.Context()))(t).Forked)
	assert.Len(t, p.imports(), 2)
}

func TestReloadPreloadsAnew(t *testing.T) {
	needsForks(t)
	t.Parallel()
	p := preloading(t, "version = 1")
	pool := p.pool(2, bridge.WithOutput(nil, nil))
	p.write("version = 2")
	require.NoError(t, pool.Reload(t.Context()))
	assert.Equal(t, 2, early[int](t, pool, "version"))
	require.Len(t, p.imports(), 2)
	awaitGone(t, p.imports()[0])

	p.write("1 / 0")
	assert.Equal(t, "ZeroDivisionError", exception(t, pool.Reload(t.Context())).Type)
	for range 3 { // the old parent goes on replacing workers
		require.ErrorIs(t, check.Failure(bridge.CallAs[int](t.Context(), pool, "os.abort")), bridge.ErrWorkerCrash)
		assert.Equal(t, 2, early[int](t, pool, "version"))
	}
}

func TestUnsafeImportsAreNotForked(t *testing.T) {
	needsForks(t)
	for source, reason := range map[string]string{
		"import threading, time\nthreading.Thread(target=time.sleep, args=(99,), name='ticker', daemon=True).start()": "threads running: ticker",
		"import ctypes\nc = ctypes.CDLL(None)\nc.pthread_create(ctypes.byref(ctypes.c_ulong()), None, c.pause, None)": "threads running: python",
		"import types\nsys.modules['torch.cuda'] = types.SimpleNamespace(is_initialized=lambda: True)":                "initialized CUDA",
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			p := preloading(t, source)
			stats := check.Must(start(t, p.options()...).Stats(t.Context()))(t)
			assert.False(t, stats.Forked)
			assert.Contains(t, stats.NotForked, reason)
			assert.Equal(t, fmt.Sprint(stats.PID), p.imports()[1])
			assert.NoDirExists(t, "/proc/"+p.imports()[0])
		})
	}
}

func TestWhatTheImportsMadeOutlivesAFork(t *testing.T) {
	t.Parallel()
	p := preloading(t, "import tempfile\nfolder = tempfile.TemporaryDirectory()")
	pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 1, MaxCalls: 1}, p.options()...))(t)
	defer pool.Close()
	folder := early[string](t, pool, "folder.name")
	assert.True(t, early[bool](t, pool, "os.path.isdir(folder.name)"))
	require.NoError(t, pool.Close())
	assert.NoDirExists(t, folder)
}

func TestPreloadingDefinedModules(t *testing.T) {
	needsForks(t)
	t.Parallel()
	shop := bridge.WithHostModule("shop", bridge.Kw("price", func() int { return 7 }))
	py := start(t, shop, bridge.WithModule("early", "import os\nimporter = os.getpid()\nget = lambda source: eval(source)"), bridge.WithPreload("early"))
	assert.True(t, early[bool](t, py, "importer == os.getppid() and __import__('shop').price() == 7"))

	// Go's values belong to one worker, so what imports them cannot be shared.
	py = start(t, shop, bridge.WithModule("early", "from shop import price"), bridge.WithPreload("early"))
	assert.Equal(t, 7, check.Must(bridge.CallAs[int](t.Context(), py, "early.price"))(t))
	assert.Contains(t, check.Must(py.Stats(t.Context()))(t).NotForked, "No module named 'shop'")
}

func TestAPreloadThatFails(t *testing.T) {
	t.Parallel()
	_, err := bridge.Start(t.Context(), bridge.WithPreload("no_such"))
	assert.Equal(t, "ModuleNotFoundError", exception(t, err).Type)
	_, err = bridge.Start(t.Context(), bridge.WithPreload("json"), bridge.WithPolicy(security.Policy{AllowModules: []string{"math"}}))
	assert.ErrorIs(t, err, bridge.ErrSecurityViolation)
	_, err = bridge.Start(t.Context(), preloading(t, "os._exit(7)").options()...)
	assert.ErrorContains(t, err, "exit status 7")

	ctx, cancel := context.WithCancel(t.Context())
	p := preloading(t, "import time\nprint('slow')\ntime.sleep(1000)")
	_, err = bridge.Start(ctx, p.options(bridge.WithOutput(cancelOnWrite(cancel), nil))...)
	assert.ErrorIs(t, err, context.Canceled)
	assert.NoDirExists(t, "/proc/"+p.imports()[0])
}

type cancelOnWrite func()

func (cancel cancelOnWrite) Write(data []byte) (int, error) {
	cancel()
	return len(data), nil
}
