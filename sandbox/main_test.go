//go:build linux && (amd64 || arm64)

package sandbox_test

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

// patience bounds waits that would otherwise hang. It is no measure of speed.
const patience = 60 * time.Second

func TestMain(m *testing.M) {
	if name, argument, ok := strings.Cut(os.Getenv("SANDBOX_TEST_ROLE"), ":"); ok {
		play := map[string]func() error{"killed": playKilled, "without": func() error { return playWithout(argument) }}
		fmt.Println(play[name]())
		return
	}
	goleak.VerifyTestMain(m)
}

// role returns the command that runs this binary as another program.
func role(t *testing.T, name string, argument ...any) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = append(os.Environ(), "SANDBOX_TEST_ROLE="+name+":"+fmt.Sprint(argument...), "TMPDIR="+t.TempDir(), "GORACE=atexit_sleep_ms=0")
	return cmd
}

// prelude makes some names known to all source.
var prelude = bridge.WithModule("prelude", `
	import builtins, ctypes
	from concurrent.futures import ThreadPoolExecutor

	for name in "contextlib fcntl mmap os resource signal socket subprocess sys tempfile threading time".split():
		setattr(builtins, name, __import__(name))
	builtins.libc = ctypes.CDLL(None)

	def in_thread(function):
		with ThreadPoolExecutor(1) as pool:
			return pool.submit(function).result()

	builtins.in_thread = in_thread`)

func unconfined(t *testing.T, opts ...bridge.Option) *bridge.Bridge {
	t.Helper()
	py := check.Must(bridge.Start(t.Context(), append(opts, prelude, bridge.WithEnv("TMPDIR="+t.TempDir()))...))(t)
	t.Cleanup(func() { py.Close() })
	return py
}

func start(t *testing.T, config sandbox.Config, opts ...bridge.Option) *bridge.Bridge {
	t.Helper()
	py := check.Must(bridge.Start(t.Context(), append(opts, prelude, sandbox.Option(config))...))(t)
	t.Cleanup(func() { py.Close() })
	return py
}

func newPool(t *testing.T, size bridge.PoolConfig, config sandbox.Config, opts ...bridge.Option) *bridge.Pool {
	t.Helper()
	pool := check.Must(bridge.NewPool(t.Context(), size, append(opts, prelude, sandbox.Option(config))...))(t)
	t.Cleanup(func() { pool.Close() })
	return pool
}

func eval[T any](t *testing.T, on bridge.Caller, source string, vars ...bridge.Keyword) T {
	t.Helper()
	return check.Must(bridge.Eval[T](t.Context(), on, bridge.Source(source), vars...))(t)
}

func run(t *testing.T, on bridge.Caller, source string, vars ...bridge.Keyword) error {
	object, err := bridge.Eval[bridge.Object](t.Context(), on, bridge.Source(source), vars...)
	object.Close()
	return err
}

// refused requires that source fails by the system's refusal, and not by a slip of the test.
func refused(t *testing.T, on bridge.Caller, source string, vars ...bridge.Keyword) {
	t.Helper()
	var raised *bridge.PythonError
	if assert.ErrorAs(t, run(t, on, source, vars...), &raised, source) {
		assert.Contains(t, []string{"PermissionError", "OSError", "CalledProcessError", "AssertionError"}, raised.Type, "%s: %v", source, raised)
	}
}

// folder makes a folder that holds one old file.
func folder(t *testing.T) string {
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, []byte("secret"), 0o600))
	require.NoError(t, os.Chtimes(file, time.Unix(1e9, 0), time.Unix(1e9, 0)))
	return filepath.Dir(file)
}

// snapshot describes all that a change could alter in a folder.
func snapshot(t *testing.T, dir string) (entries []string) {
	require.NoError(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		entries = append(entries, fmt.Sprint(path, info.Mode(), info.Size(), info.ModTime(), info.Sys().(*syscall.Stat_t).Ctim))
		return err
	}))
	return entries
}

func runs(pid string) bool {
	status, err := os.ReadFile("/proc/" + pid + "/status")
	return err == nil && !strings.Contains(string(status), "(zombie)")
}
