package bridge_test

import (
	"bytes"
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
)

// patience bounds waits that would otherwise hang. It is no measure of speed.
const patience = 30 * time.Second

func TestMain(m *testing.M) {
	if role := hostRole(); role != "" {
		playHost(role)
	}
	goleak.VerifyTestMain(m)
}

// start returns a bridge that can import testdata, and that is closed with the test.
func start(t testing.TB, opts ...bridge.Option) *bridge.Bridge {
	t.Helper()
	py, err := bridge.Start(t.Context(), append([]bridge.Option{bridge.WithImportPath("testdata")}, opts...)...)
	require.NoError(t, err)
	t.Cleanup(func() { py.Close() })
	return py
}

func startWithLibraries(t testing.TB, opts ...bridge.Option) *bridge.Bridge {
	t.Helper()
	if testing.Short() {
		t.Skip("-short tests the standard library only")
	}
	return start(t, append(opts, bridge.WithPackages("numpy", "pandas"))...)
}

// eval evaluates a Python expression, in which np and pd are imported on demand.
func eval[T any](t testing.TB, on bridge.Caller, source string) (T, error) {
	for alias, module := range map[string]string{"np.": "numpy", "pd.": "pandas"} {
		source = string(bytes.ReplaceAll([]byte(source), []byte(alias), []byte("__import__('"+module+"').")))
	}
	return bridge.CallAs[T](t.Context(), on, "fixture.run", source)
}

func object(t testing.TB, on bridge.Caller, source string) bridge.Object {
	t.Helper()
	return check.Must(eval[bridge.Object](t, on, source))(t)
}

func liveHandles(t testing.TB, py *bridge.Bridge) int {
	t.Helper()
	return check.Must(py.Stats(t.Context()))(t).LiveHandles
}

func takeLog(t testing.TB, on bridge.Caller) []string {
	t.Helper()
	return check.Must(bridge.CallAs[[]string](t.Context(), on, "fixture.take_log"))(t)
}

func exception(t testing.TB, err error) *bridge.PythonError {
	t.Helper()
	var raised *bridge.PythonError
	require.ErrorAs(t, err, &raised)
	return raised
}

func within(t testing.TB, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	t.Cleanup(cancel)
	return ctx
}

func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "still waiting for %s", what)
	}
}

// A transcript is a buffer that a test can read while Python writes.
type transcript = syncio.Buffer
