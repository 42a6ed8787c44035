package bridge_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

var silent = bridge.WithOutput(nil, nil)

func kill(t testing.TB, pid int) {
	process := check.Must(os.FindProcess(pid))(t)
	require.NoError(t, errors.Join(process.Kill(), process.Release()))
}

func TestEveryWaiterHearsOfACrash(t *testing.T) {
	py := watch(t)
	crashes := map[string][]string{
		"exit":         {"exit status 7"},
		"after a fork": {"exit status 7"},
		"kill":         {"signal: killed"},
		"abort":        {"signal: abort", "in crash"},
		"segfault":     {"signal: segmentation fault", "service.py", "in crash"},
	}
	if onWindows {
		crashes = map[string][]string{"exit": {"exit status 7"}, "kill": {"exit status 9"}, "abort": {"in crash"}, "segfault": {"in crash"}}
	}
	for how, says := range crashes {
		old, before := object(t, py, "['old']"), restarts(t, py.Bridge)
		_, first := py.begin(t, "service.nap")
		_, second := py.begin(t, "service.nap")
		crashed := check.Failure(py.Call(within(t, patience), "service.crash", how))
		for _, err := range []error{crashed, <-first, <-second} {
			require.ErrorIs(t, err, bridge.ErrWorkerCrash, how)
			for _, text := range append(says, "last words") {
				assert.ErrorContains(t, err, text, how)
			}
		}

		assert.ErrorIs(t, check.Failure(old.Repr(t.Context())), bridge.ErrStaleHandle)
		successor := object(t, py, "['new']")
		assert.ErrorIs(t, check.Failure(old.Repr(t.Context())), bridge.ErrStaleHandle)
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "repr", old)), bridge.ErrStaleHandle)
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "repr", old.Value())), bridge.ErrStaleHandle, "nor by its bare id")
		require.NoError(t, old.Close())
		assert.Equal(t, "['new']", check.Must(successor.Repr(t.Context()))(t), "closing the old handle leaves its namesake alone")
		assert.Equal(t, before+1, restarts(t, py.Bridge))
	}
}

func TestACallThatMayHaveRunIsNotRetried(t *testing.T) {
	py, path := start(t, silent), filepath.Join(t.TempDir(), "runs")
	_, err := eval[any](t, py, "print('ran', file=open(r'"+path+"', 'a'), flush=True) or os._exit(1)")
	require.ErrorIs(t, err, bridge.ErrWorkerCrash)
	assert.Equal(t, "ran\n", lines(string(check.Must(os.ReadFile(path))(t))))
}

func TestACrashWhileIdleCostsNoCall(t *testing.T) {
	py := start(t)
	session := check.Must(py.NewSession(t.Context()))(t)
	pid := check.Must(py.Stats(t.Context()))(t).PID
	kill(t, pid)
	eventually(t, "the worker to be gone", func() bool { return isGone(pid) })
	assert.NotEqual(t, pid, check.Must(bridge.CallAs[int](t.Context(), session, "os.getpid"))(t))
}

func TestTheStartHookReloadsState(t *testing.T) {
	var current atomic.Pointer[bridge.Object]
	py := start(t, silent, bridge.WithStartHook(func(ctx context.Context, s *bridge.Session) error {
		service, err := s.Import(ctx, "service")
		if err == nil {
			current.Store(&service)
			_, err = bridge.CallMethod(service, "load", "the model")
		}
		return err
	}))
	for range 2 {
		assert.Equal(t, "the model", check.Must(bridge.CallAs[string](t.Context(), py, "service.predict"))(t))
		assert.Equal(t, "the model", check.Must(bridge.CallAs[string](t.Context(), py, "getattr", *current.Load(), "model"))(t))
		require.ErrorIs(t, check.Failure(py.Call(t.Context(), "service.crash", "exit")), bridge.ErrWorkerCrash)
	}

	problem := errors.New("no model")
	_, err := bridge.Start(t.Context(), bridge.WithStartHook(func(context.Context, *bridge.Session) error { return problem }))
	assert.ErrorIs(t, err, problem)
}

func TestRestartsBackOffAndAreCapped(t *testing.T) {
	var starts []time.Time
	var broken atomic.Bool
	problem := errors.New("no model")
	policy := bridge.Restarts{Delay: 100 * time.Millisecond, InARow: 3, Rest: time.Second}
	py := start(t, silent, bridge.WithRestarts(policy), bridge.WithStartHook(func(context.Context, *bridge.Session) error {
		if starts = append(starts, time.Now()); broken.Load() {
			return problem
		}
		return nil
	}))
	broken.Store(true)
	require.ErrorIs(t, check.Failure(py.Call(t.Context(), "service.crash", "exit")), bridge.ErrWorkerCrash)
	for range 3 {
		err := check.Failure(py.Stats(t.Context()))
		require.ErrorIs(t, err, bridge.ErrWorkerCrash)
		require.ErrorIs(t, err, problem)
	}
	assert.GreaterOrEqual(t, starts[2].Sub(starts[1]), policy.Delay)
	assert.GreaterOrEqual(t, starts[3].Sub(starts[2]), 2*policy.Delay)

	broken.Store(false)
	assert.ErrorContains(t, check.Failure(py.Stats(t.Context())), "3 workers in a row have failed")
	eventually(t, "the rest to end", func() bool { return check.Failure(py.Stats(t.Context())) == nil })
	assert.Len(t, starts, 5)

	py = start(t, silent, bridge.WithRestarts(bridge.Restarts{InARow: -1}))
	require.Error(t, check.Failure(py.Call(t.Context(), "service.crash", "exit")))
	assert.ErrorContains(t, check.Failure(py.Stats(t.Context())), "exit status 7")
}

func TestNothingIsLeftBehind(t *testing.T) {
	needsUnix(t, "fork")
	descriptors := func() int {
		entries, err := os.ReadDir("/proc/self/fd")
		if err != nil {
			t.Skip("needs /proc")
		}
		return len(entries)
	}
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	require.NoError(t, start(t).Close()) // Go opens its poller once
	before := descriptors()

	py := start(t, silent)
	pids := []int{check.Must(py.Stats(t.Context()))(t).PID}
	require.Error(t, check.Failure(py.Call(t.Context(), "service.crash", "after a fork")))
	pids = append(pids, check.Must(eval[[]int](t, py, "os.getpid(), subprocess.Popen(['sleep', '1000']).pid"))(t)...)
	check.Must(py.Call(t.Context(), "fixture.log.append", []any{func() {}, strings.NewReader(""), make([]byte, 8<<20)}))(t)
	require.NoError(t, py.Close())

	assert.True(t, isGone(pids[0]) && isGone(pids[1]), "a worker is left, if only as a zombie")
	eventually(t, "the child to end", func() bool { return !isRunning(pids[2]) })
	eventually(t, "the descriptors to be closed", func() bool { return descriptors() <= before })
	assert.Empty(t, check.Must(os.ReadDir(temporary))(t))
}

func TestMemoryLimit(t *testing.T) {
	if runtime.GOOS != "linux" {
		assert.ErrorContains(t, check.Failure(bridge.Start(t.Context(), bridge.WithMemoryLimit(300<<20))), "only Linux")
		return
	}
	if underQemu {
		t.Skip("qemu ignores a limit on memory")
	}
	py := start(t, bridge.WithMemoryLimit(300<<20))
	assert.Equal(t, "MemoryError", exception(t, check.Failure(py.Call(t.Context(), "bytearray", 400<<20))).Type)
	assert.NoError(t, check.Failure(py.Call(t.Context(), "bytearray", 10<<20)))
}
