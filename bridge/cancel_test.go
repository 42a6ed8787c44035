package bridge_test

import (
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

// A watched bridge can tell when a call has printed "started".
type watched struct {
	*bridge.Bridge
	printed *transcript
}

// Only tests of the grace period should depend on how fast the machine is.
var longGrace = bridge.WithGracePeriod(patience)

func watch(t *testing.T, opts ...bridge.Option) watched {
	printed := &transcript{}
	return watched{start(t, append([]bridge.Option{longGrace, bridge.WithOutput(printed, printed)}, opts...)...), printed}
}

// begin makes a call in the background, and returns once it has started.
func (w watched) begin(t *testing.T, name string, args ...any) (cancel func(), outcome <-chan error) {
	before := strings.Count(w.printed.String(), "started")
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- check.Failure(w.Call(ctx, name, args...)) }()
	eventually(t, "the call to start", func() bool { return strings.Count(w.printed.String(), "started") > before })
	return cancel, result
}

func restarts(t *testing.T, py *bridge.Bridge) int {
	return check.Must(py.Stats(within(t, patience)))(t).Restarts
}

func TestCancellingStopsPython(t *testing.T) {
	py := watch(t)
	kept := object(t, py, "[1, 2]")
	for _, how := range []string{"spinning", "sleeping", "locked", "matching"} {
		if how == "locked" && onWindows {
			continue // CPython cannot interrupt a lock there
		}
		cancel, outcome := py.begin(t, "service.stuck", how)
		time.Sleep(50 * time.Millisecond) // to get from the print to where it is stuck
		cancel()
		assert.Equal(t, context.Canceled, <-outcome, how)
		assert.Equal(t, []string{"finally"}, takeLog(t, py), how)
	}
	assert.ErrorIs(t, check.Failure(py.Call(within(t, 20*time.Millisecond), "time.sleep", 1000)), context.DeadlineExceeded)
	assert.Equal(t, 2, check.Must(kept.Len(t.Context()))(t))
	assert.Zero(t, restarts(t, py.Bridge))
}

func TestAQueuedCallNeverStarts(t *testing.T) {
	py := watch(t, bridge.WithGracePeriod(100*time.Millisecond))
	_, outcome := py.begin(t, "service.hold_the_gil", 1)
	_, err := py.Call(within(t, 10*time.Millisecond), "fixture.log.append", "ran")
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	assert.NoError(t, <-outcome, "the grace period does not run while a call is queued")
	assert.Empty(t, takeLog(t, py))
}

func TestACallThatIgnoresItsCancelIsKilled(t *testing.T) {
	py := watch(t, bridge.WithGracePeriod(100*time.Millisecond))
	for i, how := range []string{"stubborn", "in C"} {
		kept := object(t, py, "[]")
		cancel, outcome := py.begin(t, "service.stuck", how)
		cancel()
		assert.Equal(t, context.Canceled, <-outcome)
		eventually(t, "a new worker", func() bool {
			stats, err := py.Stats(t.Context())
			if err != nil {
				require.ErrorIs(t, err, bridge.ErrWorkerCrash)
				require.ErrorContains(t, err, "a cancelled call ran on for 100ms")
			}
			return stats.Restarts == i+1
		})
		assert.ErrorIs(t, check.Failure(kept.Len(t.Context())), bridge.ErrStaleHandle)
	}
}

func TestALateCancelNeverHitsTheNextCall(t *testing.T) {
	py := start(t, longGrace)
	random := rand.New(rand.NewPCG(1, 1))
	cancelled := 0
	for i := range 300 {
		length := time.Duration(random.IntN(4000)) * time.Microsecond
		if i%10 == 0 {
			length *= 8 // long enough for the watcher to be the one that reads the interrupt
		}
		ctx, cancel := context.WithTimeout(t.Context(), length)
		o, err := py.Call(ctx, "fixture.run", "time.sleep("+strings.TrimSuffix((length+time.Second).String(), "s")+" - 1) or []")
		cancel()
		if o.Close(); err != nil {
			require.ErrorIs(t, err, context.DeadlineExceeded)
			cancelled++
		}
		require.Equal(t, 7*i+1, check.Must(bridge.CallAs[int](t.Context(), py, "service.work", i, 0.001))(t))
	}
	assert.NotZero(t, cancelled)
	eventually(t, "the handles of late replies to be released", func() bool { return liveHandles(t, py) == 0 })
}

func TestCloseInterruptsWhatIsRunning(t *testing.T) {
	py := watch(t, bridge.WithCloseTimeout(patience))
	check.Must(eval[any](t, py, "atexit.register(print, log) and None"))(t)
	_, sleeping := py.begin(t, "service.nap")
	_, running := py.begin(t, "service.stuck", "sleeping")
	require.NoError(t, py.Close())
	assert.ErrorIs(t, <-running, bridge.ErrClosed)
	assert.ErrorIs(t, <-sleeping, bridge.ErrClosed)
	assert.Contains(t, py.printed.String(), "['finally', 'finally']")
}

func TestAnImportIsAllowedToFinish(t *testing.T) {
	dir := t.TempDir()
	source := "import fixture, time\nprint('started')\ntime.sleep(0.3)\nfixture.log.append('imported')\n"
	require.NoError(t, os.WriteFile(filepath.Join(dir, "slow.py"), []byte(source), 0o600))
	py := watch(t, bridge.WithImportPath(dir))
	cancel, outcome := py.begin(t, "fixture.run", "__import__('slow') and time.sleep(1000)")
	cancel()
	assert.Equal(t, context.Canceled, <-outcome)
	assert.Equal(t, []string{"imported"}, takeLog(t, py))
}
