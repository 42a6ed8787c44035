//go:build linux && (amd64 || arm64)

package sandbox_test

import (
	"bytes"
	"context"
	"strconv"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

func TestLibrariesWork(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("-short tests the standard library only")
	}
	var out syncio.Buffer
	options := []bridge.Option{bridge.WithPackages("matplotlib", "numpy", "pandas", "polars", "pyarrow"), bridge.WithPreload("pandas")}
	unconfined(t, options[0]) // so that the installer's progress is not among the output
	py := start(t, sandbox.Config{}, append(options, bridge.WithOutput(&out, &out))...)
	stats := check.Must(py.Stats(t.Context()))(t)
	assert.True(t, stats.Forked, stats.NotForked)
	for _, source := range []string{
		"import numpy as np; np.linalg.inv(np.eye(300) * 2).sum() == 150",
		"import pandas as pd; pd.DataFrame({'a': [1, 2]}).to_parquet('t.parquet'); pd.read_parquet('t.parquet').a.sum() == 3",
		"import pandas as pd; pd.Timestamp('2020-07-01', tz='UTC').tz_convert('Europe/Paris').hour == 2",
		"import polars as pl; pl.scan_parquet('t.parquet').group_by('a').len().collect().height == 2",
		"import matplotlib.pyplot as plt; plt.plot([1, 2]); plt.title('t'); plt.savefig('t.png'); os.path.getsize('t.png') > 1000",
	} {
		assert.True(t, eval[bool](t, py, source), source)
	}
	assert.NotContains(t, out.String(), "rror")

	shared := check.Must(bridge.Share[float64](py, 1<<20))(t)
	require.NoError(t, run(t, py, "global kept; kept = a; a += 2", bridge.Kw("a", shared)))
	assert.Equal(t, 2.0, shared.Data[1<<20-1])
	assert.Len(t, eval[[]float64](t, py, "a * 2", bridge.Kw("a", shared)), 1<<20)
}

func TestTheStandardLibraryWorks(t *testing.T) {
	t.Parallel()
	py := start(t, sandbox.Config{})
	for _, source := range []string{
		"import asyncio; asyncio.run(asyncio.to_thread(bool, 1))",
		"import sqlite3; sqlite3.connect('db').executescript('pragma journal_mode=wal; create table t (a)') is not None",
		"import pathlib, shutil; pathlib.Path('a').touch(0o640); os.utime('a', (1, 2)); os.stat(shutil.copy2('a', 'b')).st_mtime == 2",
		"import shutil; shutil.unpack_archive(shutil.make_archive('t', 'gztar', tempfile.mkdtemp()), 'out') is None",
		"import getpass, mimetypes, platform, ssl, uuid; mimetypes.init(); bool(getpass.getuser() and platform.platform() and uuid.uuid4())",
		"subprocess.check_output([sys.executable, '-c', 'print(7)']) == b'7\\n'",
		"subprocess.check_output('for i in $(seq 200); do echo a | true | echo b; done', shell=True) == b'b\\n' * 200",
		"os.getcwd() == tempfile.gettempdir() == os.path.expanduser('~')",
	} {
		assert.True(t, eval[bool](t, py, source), source)
	}
}

func TestTheBridgeWorks(t *testing.T) {
	t.Parallel()
	code := fstest.MapFS{"shipped.py": {Data: []byte("def twice(f): return f(f(1))")}}
	py := start(t, sandbox.Config{}, bridge.WithImportFS(code, "."))
	for range 2 {
		assert.Equal(t, 9, check.Must(bridge.CallAs[int](t.Context(), py, "shipped.twice", func(n int) int { return 3 * n }))(t))
		refused(t, py, "import shipped; open(shipped.__file__, 'a')")

		pid := py.WorkerPID()
		ctx, cancel := context.WithCancel(t.Context())
		_, err := bridge.Eval[any](ctx, py, "cancel(); time.sleep(1000)", bridge.Kw("cancel", func() { cancel() }))
		assert.ErrorIs(t, err, context.Canceled)
		assert.Equal(t, pid, eval[int](t, py, "os.getpid()"))
		assert.ErrorIs(t, run(t, py, "os._exit(1)"), bridge.ErrWorkerCrash)
	}
}

func TestAWorkerEndsAsPythonDoes(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	py := start(t, sandbox.Config{Write: []string{dir}}, bridge.WithDir(dir))
	require.NoError(t, run(t, py, `
		import atexit, gzip
		sys.plain, sys.packed = open("plain", "w"), gzip.open("packed", "wt")
		sys.packed.write("unflushed")
		atexit.register(sys.plain.write, "hook")
		threading.Timer(0.2, sys.plain.write, ["thread "]).start()`))
	require.NoError(t, py.Close())
	assert.Equal(t, "thread hook unflushed", eval[string](t, unconfined(t, bridge.WithDir(dir)),
		"import gzip; open('plain').read() + ' ' + gzip.open('packed', 'rt').read()"))
}

func TestThreadsWork(t *testing.T) {
	t.Parallel()
	py := start(t, sandbox.Config{}, bridge.WithThreads(8), bridge.WithGracePeriod(50*time.Millisecond))
	require.NoError(t, run(t, py, "sys.barrier = threading.Barrier(8)"))
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() { refused(t, py, "sys.barrier.wait(60); os.listdir('/')") })
	}
	callers.Wait()

	// Any other worker would be spared, and go on with one thread less.
	pid := py.WorkerPID()
	ctx, cancel := context.WithCancel(t.Context())
	_, err := bridge.Eval[any](ctx, py, `
		while True:
			with contextlib.suppress(BaseException):
				cancel()
				libc.sleep(1000)`, bridge.Kw("cancel", func() { cancel() }))
	assert.ErrorIs(t, err, context.Canceled)
	assert.Eventually(t, func() bool { return !runs(strconv.Itoa(pid)) }, patience, 10*time.Millisecond)
}

func TestNothingPassesFromOneSessionToTheNext(t *testing.T) {
	t.Parallel()
	pool := newPool(t, bridge.PoolConfig{Workers: 1, MaxCalls: 1}, sandbox.Config{Memory: 256 << 20}, bridge.WithPreload("json"))
	const arena = "import json; view = sys.modules['tnkworker.values.arena'].attached.view\n"
	for range 3 {
		session := check.Must(pool.NewSession(t.Context()))(t)
		assert.Equal(t, []bool{false, false, false},
			eval[[]bool](t, session, arena+"[hasattr(json, 'mark'), bool(os.listdir()), any(view[::1 << 16])]"))
		require.NoError(t, run(t, session, arena+"json.mark = open('mark', 'x'); view[1 << 20] = view[-1 << 20] = 1"))
		assert.Equal(t, 1<<20, eval[int](t, session, "data.count(b'x')", bridge.Kw("data", bytes.Repeat([]byte("x"), 1<<20))))
		require.NoError(t, session.Close())
	}
	require.NoError(t, pool.Reload(t.Context()))
}

func TestAnUnsafePreloadIsStillConfined(t *testing.T) {
	t.Parallel()
	code := fstest.MapFS{"ticker.py": {Data: []byte("import threading, time\nthreading.Thread(target=time.sleep, args=(99,), daemon=True).start()")}}
	py := start(t, sandbox.Config{}, bridge.WithImportFS(code, "."), bridge.WithPreload("ticker"))
	assert.Contains(t, check.Must(py.Stats(t.Context()))(t).NotForked, "threads running")
	assert.Equal(t, 2, eval[int](t, py, "threading.active_count()"))
	refused(t, py, "os.listdir(path)", bridge.Kw("path", t.TempDir()))
}
