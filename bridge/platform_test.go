package bridge_test

import (
	"bytes"
	"context"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

const onWindows = runtime.GOOS == "windows"

// underQemu is true in the stage arm64 of scripts/platform.
var underQemu = os.Getenv("QEMU_CPU") != ""

// needsUnix skips a test of something that Windows lacks.
func needsUnix(t *testing.T, what string) {
	if t.Helper(); onWindows {
		t.Skip("Windows has no " + what)
	}
}

func TestEveryPrintArrivesBeforeItsResult(t *testing.T) {
	var printed transcript
	py := start(t, bridge.WithOutput(&printed, io.Discard))
	for i := range 300 {
		began := time.Now()
		check.Must(bridge.CallAs[any](t.Context(), py, "print", "x", bridge.Kw("end", "")))(t)
		if time.Since(began) < 100*time.Millisecond { // a call waits no longer, which on a busy machine may be too little
			require.Len(t, printed.String(), i+1)
		}
	}
}

func TestCancellingLeavesSIGINTToUserCode(t *testing.T) {
	py := watch(t)
	for _, handler := range []string{"signal.SIG_DFL", "lambda *_: log.append('SIGINT')"} {
		check.Must(eval[any](t, py, "signal.signal(signal.SIGINT, "+handler+") and None"))(t)
		for _, how := range []string{"sleeping", "matching"} {
			cancel, outcome := py.begin(t, "service.stuck", how)
			time.Sleep(50 * time.Millisecond) // to get from the print to where it is stuck
			cancel()
			assert.Equal(t, context.Canceled, <-outcome)
			assert.Equal(t, []string{"finally"}, takeLog(t, py), how)
		}
	}
}

func TestMemoryIsWhatIsResidentNow(t *testing.T) {
	py := start(t)
	memory := func() int64 { return check.Must(py.Stats(t.Context()))(t).Memory }
	before := memory()
	large := object(t, py, "b'x' * (64 << 20)")
	assert.InDelta(t, 64<<20, memory()-before, 16<<20)
	require.NoError(t, large.Close())
	assert.InDelta(t, before, memory(), 16<<20)
}

func TestOnlyAChildInANewSessionOutlivesClose(t *testing.T) {
	// On Windows the Python of a virtual environment is a launcher, and the worker is its child.
	environment := t.TempDir()
	check.Must(bridge.CallAs[any](t.Context(), start(t), "venv.create", environment, bridge.Kw("symlinks", !onWindows)))(t)
	for _, opts := range [][]bridge.Option{nil, {bridge.WithPython(environment)}} {
		py := start(t, opts...)
		ordinary := check.Must(bridge.CallAs[int](t.Context(), py, "fixture.start_sleeper"))(t)
		detached := check.Must(bridge.CallAs[int](t.Context(), py, "fixture.start_sleeper", bridge.Kw("start_new_session", true)))(t)
		require.NoError(t, py.Close())
		eventually(t, "the ordinary child to end", func() bool { return !isRunning(ordinary) })
		require.True(t, isRunning(detached))
		kill(t, detached)
		eventually(t, "the other to end", func() bool { return !isRunning(detached) })
	}
}

func TestASharedArrayHoldsNoEarlierBytes(t *testing.T) {
	py := start(t)
	require.Positive(t, check.Must(py.Stats(t.Context()))(t).SharedMemory)
	check.Must(bridge.CallAs[int](t.Context(), py, "len", bytes.Repeat([]byte{1}, 1<<20)))(t)
	require.Zero(t, loans(t, py))
	assert.Zero(t, bytes.Count(check.Must(bridge.Share[uint8](py, 1<<20))(t).Data, []byte{1}))
}

func TestAGigabyteCrosses(t *testing.T) {
	if runtime.GOOS == "linux" {
		t.Skip("it is costly, and on Linux the benchmarks move such sizes")
	}
	py := startWithLibraries(t)
	data := make([]float64, 125_000_000)
	data[0], data[len(data)/2], data[len(data)-1] = 1, 2, 3
	back := check.Must(bridge.CallAs[[]float64](t.Context(), py, "fixture.same", bridge.Array[float64]{Data: data}))(t)
	require.Len(t, back, len(data))
	assert.Equal(t, []float64{1, 2, 3}, []float64{back[0], back[len(back)/2], back[len(back)-1]})
}

// lines makes Windows's line ends like those of other systems.
func lines(text string) string { return strings.ReplaceAll(text, "\r\n", "\n") }
