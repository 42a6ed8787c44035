package bridge_test

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/security"
)

var shipped = fstest.MapFS{
	"py/shop/__init__.py":     {},
	"py/shop/data/prix é.txt": {Data: bytes.Repeat([]byte("0123456789"), 1000)},
	"py/shop/till.py": {Data: []byte(`import atexit, importlib.resources, multiprocessing, os, pathlib, time

def data():
    beside = (pathlib.Path(__file__).parent / "data" / "prix é.txt").read_bytes()
    assert beside == (importlib.resources.files("shop") / "data" / "prix é.txt").read_bytes()
    return beside

def double(n):
    return 2 * n

def in_children(method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return pool.map(double, [1, 2])

def fail():
    return 1 / 0  # the line to see

def crash():
    os._exit(3)

def linger():
    atexit.register(time.sleep, 1000)
`)},
	"py/json.py": {Data: []byte("raise SystemExit")},
}

// startShipped also returns the worker's temporary folder.
func startShipped(t *testing.T, opts ...bridge.Option) (*bridge.Bridge, string) {
	temp := t.TempDir()
	return start(t, append(opts, bridge.WithImportFS(shipped, "py"), bridge.WithEnv("TMPDIR="+temp))...), temp
}

func TestImportFS(t *testing.T) {
	hook := bridge.WithStartHook(func(ctx context.Context, s *bridge.Session) error { return check.Failure(s.Import(ctx, "shop.till")) })
	py, temp := startShipped(t, hook, bridge.WithLimits(bridge.Limits{MessageBytes: 16 << 10}))
	ctx := t.Context()
	assert.Equal(t, shipped["py/shop/data/prix é.txt"].Data, check.Must(bridge.CallAs[[]byte](ctx, py, "shop.till.data"))(t))
	assert.Equal(t, "1", check.Must(bridge.CallAs[string](ctx, py, "json.dumps", 1))(t))
	for _, method := range []string{"spawn", "fork"} {
		if method == "fork" && onWindows {
			continue
		}
		assert.Equal(t, []int{2, 4}, check.Must(bridge.CallAs[[]int](ctx, py, "shop.till.in_children", method))(t))
	}
	assert.Regexp(t, `shop[/\\]till.py", line 16, in fail\n +return 1 / 0  # the line to see`,
		fmt.Sprintf("%+v", check.Failure(py.Call(ctx, "shop.till.fail"))))
	require.NoError(t, py.Close())
	assert.Empty(t, check.Must(os.ReadDir(temp))(t))
}

func TestImportFSLeavesNothingAfterAViolentEnd(t *testing.T) {
	py, temp := startShipped(t, bridge.WithCloseTimeout(50*time.Millisecond))
	folders := func(n int) func() bool { return func() bool { return len(check.Must(os.ReadDir(temp))(t)) == n } }
	require.ErrorIs(t, check.Failure(py.Call(t.Context(), "shop.till.crash")), bridge.ErrWorkerCrash)
	eventually(t, "the crashed worker's folder to go", folders(0))

	check.Must(py.Call(t.Context(), "shop.till.linger"))(t)
	require.True(t, folders(1)())
	require.ErrorContains(t, py.Close(), "did not exit")
	eventually(t, "the killed worker's folder to go", folders(0))
}

func TestImportFSOrder(t *testing.T) {
	modules := func(from string, names ...string) fstest.MapFS {
		files := fstest.MapFS{}
		for _, name := range names {
			files[name+".py"] = &fstest.MapFile{Data: fmt.Appendf(nil, "def origin(): return %q", from)}
		}
		return files
	}
	path, cwd := t.TempDir(), t.TempDir()
	require.NoError(t, os.CopyFS(path, modules("path", "a")))
	require.NoError(t, os.CopyFS(cwd, modules("cwd", "a", "b", "c", "d")))
	py := start(t, bridge.WithDir(cwd), bridge.WithImportPath(path), bridge.WithPolicy(security.Policy{AllowModules: []string{"a", "b", "c", "d"}}),
		bridge.WithImportFS(modules("first", "a", "b"), "."), bridge.WithImportFS(modules("second", "a", "b", "c"), ""))
	for module, want := range map[string]string{"a": "path", "b": "first", "c": "second", "d": "cwd"} {
		assert.Equal(t, want, check.Must(bridge.CallAs[string](t.Context(), py, module+".origin"))(t))
	}
}

func TestImportFSFollowsLinks(t *testing.T) {
	dir, elsewhere := t.TempDir(), t.TempDir()
	require.NoError(t, os.CopyFS(elsewhere, shipped))
	err := os.Symlink(filepath.Join(elsewhere, "py/shop"), filepath.Join(dir, "shop"))
	if onWindows && check.Failure(os.Lstat(filepath.Join(dir, "shop"))) != nil {
		t.Skip("links cannot be made here")
	}
	require.NoError(t, err)
	require.NoError(t, os.Symlink("nowhere", filepath.Join(dir, ".#lock")))
	py := start(t, bridge.WithImportFS(os.DirFS(dir), "."))
	assert.Equal(t, 4, check.Must(bridge.CallAs[int](t.Context(), py, "shop.till.double", 2))(t))
}

func TestImportFSExplainsItself(t *testing.T) {
	for want, option := range map[string]bridge.Option{
		`WithImportFS("python"): open python: file does not exist`: bridge.WithImportFS(shipped, "python"),
		"holds no files": bridge.WithImportFS(fstest.MapFS{"py": {Mode: fs.ModeDir}}, "py"),
		"is nil":         bridge.WithImportFS(nil, "."),
	} {
		assert.ErrorContains(t, check.Failure(bridge.Start(t.Context(), option)), want)
	}
}

func TestImportFSWithNoTemporaryFolder(t *testing.T) {
	site := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(site, "sitecustomize.py"), []byte("import tempfile\ntempfile.tempdir = __file__"), 0o600))
	files := maps.Clone(shipped)
	files["py/loose/part.py"], files["py/fast.so"], files["py/fast.pyd"] = &fstest.MapFile{Data: []byte("X = 1")}, &fstest.MapFile{}, &fstest.MapFile{}
	ctx, py := t.Context(), start(t, bridge.WithImportFS(files, "py"), bridge.WithEnv("PYTHONPATH="+site))
	assert.Equal(t, []any{int64(4), int64(1), int64(10000), int64(10000), []any{"till"}}, check.Must(bridge.Eval[[]any](ctx, py, `
		import importlib.resources, pkgutil, shop.till, loose.part
		data = importlib.resources.files("shop") / "data" / "prix é.txt"
		names = [found.name for found in pkgutil.iter_modules(shop.__path__)]
		shop.till.double(2), loose.part.X, len(data.read_bytes()), len(pkgutil.get_data("shop", "data/prix é.txt")), names`))(t))
	assert.Contains(t, exception(t, check.Failure(py.Call(ctx, "shop.till.fail"))).Traceback, "return 1 / 0  # the line to see")
	assert.ErrorContains(t, check.Failure(py.Import(ctx, "fast")), "set TMPDIR")
}

func TestImportsSurviveAChangeOfDirectory(t *testing.T) {
	first, second := t.TempDir(), t.TempDir()
	for _, path := range []string{filepath.Join(first, "early.py"), filepath.Join(second, "late.py")} {
		require.NoError(t, os.WriteFile(path, nil, 0o600))
	}
	ctx, py := t.Context(), start(t, bridge.WithDir(first))
	check.Must(py.Call(ctx, "os.chdir", second))(t)
	check.Must(py.Import(ctx, "early"))(t)
	check.Must(py.Import(ctx, "late"))(t)
	require.NoError(t, py.Close()) // Windows removes no folder that is in use
}
