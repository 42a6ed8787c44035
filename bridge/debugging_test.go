package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestAMissingAttributeSuggestsTheNearest(t *testing.T) {
	py, ctx := start(t), t.Context()
	err := check.Failure(py.Call(ctx, "math.sqr", 4))
	assert.EqualError(t, err, "AttributeError: module 'math' has no attribute 'sqr' (did you mean 'sqrt'?)")
	assert.Equal(t, "module 'math' has no attribute 'sqr'", exception(t, err).Message)

	counter := check.Must(py.Call(ctx, "collections.Counter"))(t)
	assert.Equal(t, "most_common", exception(t, check.Failure(counter.CallMethod(ctx, "MostCommon"))).Suggestion)
	assert.Equal(t, "items", exception(t, check.Failure(bridge.Run[any](ctx, bridge.On(counter).Attr("itmes")))).Suggestion)
	assert.EqualError(t, check.Failure(counter.Attr(ctx, "zebra")), "AttributeError: 'Counter' object has no attribute 'zebra'")
}

func TestPlusVShowsTheTraceback(t *testing.T) {
	py, ctx := start(t), t.Context()
	fail := func(ctx context.Context, s *bridge.Session) error {
		return check.Failure(s.Call(ctx, "fixture.fail", "outer"))
	}
	direct := check.Failure(py.Call(ctx, "fixture.fail", "outer"))
	for _, err := range []error{
		direct,
		check.Failure(bridge.Run[any](ctx, bridge.On(py).Call("fixture.fail", "outer"))),
		check.Failure(bridge.Start(ctx, bridge.WithImportPath("testdata"), bridge.WithStartHook(fail))),
	} {
		text := fmt.Sprintf("%+v", err)
		assert.True(t, strings.HasPrefix(text, err.Error()+"\nTraceback"), text)
		assert.Regexp(t, `(?s)KeyError: 'inner'.*direct cause.*fixture.py", line \d+, in fail.*FileNotFoundError: outer$`, text)
		assert.Equal(t, fmt.Sprintf("%v|%[1]s|%[1]q|%.4[1]s", err.Error()), fmt.Sprintf("%v|%[1]s|%[1]q|%.4[1]s", err))
	}

	bare := check.Failure(py.Call(ctx, "int", "four"))
	assert.Equal(t, bare.Error(), fmt.Sprintf("%+v", bare))

	refused := errors.New("refused")
	err := check.Failure(py.Call(ctx, "max", []int{1}, bridge.Kw("key", func(int) error { return refused })))
	assert.True(t, strings.HasSuffix(fmt.Sprintf("%+v", err), "The Go callback failed with: refused"))
}

func TestWireLog(t *testing.T) {
	var log transcript
	py := start(t, bridge.WithWireLog(&log), bridge.WithSharedMemory(0))
	check.Must(py.Call(t.Context(), "math.sqrt", 4))(t)
	assert.Equal(t, 30_000, check.Must(bridge.CallAs[int](t.Context(), py, "len", strings.Repeat("é", 30_000)))(t))
	check.Must(bridge.CallAs[any](t.Context(), py, "dict", bridge.Kw("a", []int{1})))(t)

	lines := strings.Split(log.String(), "\n")
	require.Len(t, lines, 8)
	head := fmt.Sprintf(`^\d\d:\d\d:\d\d\.\d{6} %d `, check.Must(py.Stats(t.Context()))(t).PID)
	for i, want := range []string{
		`\* Python 3\.`, `> #1 {"cmd":"call_function",.*"math.sqrt"}\[\[4\],null,null\]$`, `< #1 pickle\(2.0\)$`,
		`> #2 {.{900,}\.\.\. \(60\d{3} bytes\)$`, `< #2 pickle\(30000\)$`,
		`> #3 .*\[\[\],{"a":\[1\]},null\]$`, `< #3 pickle\({"a": \[1\]}\)$`,
	} {
		assert.Regexp(t, head+want, lines[i])
	}
	assert.Less(t, len(lines[3]), 2100)
}

func TestWireLogOfAPoolKeepsLinesWhole(t *testing.T) {
	var log strings.Builder // not safe for concurrent use
	pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 2}, bridge.WithWireLog(&log)))(t)
	var group sync.WaitGroup
	for range 50 {
		group.Go(func() { assert.NoError(t, check.Failure(bridge.CallAs[int](t.Context(), pool, "abs", -7))) })
	}
	group.Wait()
	require.NoError(t, pool.Close())
	assert.Equal(t, 50, strings.Count(log.String(), `"abs"}[[-7],null,null]`+"\n"))
	assert.Equal(t, 50, strings.Count(log.String(), "pickle(7)\n"))
}

func nextLine() int {
	_, _, line, _ := runtime.Caller(1)
	return line + 1
}

func TestLeakReport(t *testing.T) {
	var report strings.Builder
	py, ctx := start(t, bridge.WithLeakReport(&report)), t.Context()
	require.NoError(t, check.Must(py.Call(ctx, "set"))(t).Close())
	session := check.Must(py.NewSession(ctx))(t)
	kept := []bridge.Object{check.Must(session.Call(ctx, "set"))(t)}
	require.NoError(t, session.Close())

	listLine := nextLine()
	list := check.Must(py.Call(ctx, "list", []any{[]int{}, []int{}, []int{}}))(t)
	itemLine := nextLine()
	for item, err := range list.Iter(ctx) {
		require.NoError(t, err)
		kept = append(kept, item)
	}
	check.Must(py.Call(ctx, "max", []any{map[int]int{}}, bridge.Kw("key", func(o bridge.Object) { kept = append(kept, o) })))(t).Close()
	check.Must(py.Call(ctx, "object"))(t)
	eventually(t, "the dropped handle to be collected", func() bool {
		runtime.GC()
		return len(py.Leaks()) == 3
	})

	leaks := py.Leaks()
	assert.Regexp(t, fmt.Sprintf(`^3 list, made at .*/debugging_test.go:%d \(bridge_test.TestLeakReport\)`, itemLine), leaks[0].String())
	assert.Equal(t, "1 dict, passed to a callback", leaks[1].String())
	assert.Equal(t, listLine, leaks[2].Stack[0].Line)
	assert.Equal(t, 5, liveHandles(t, py))

	require.NoError(t, py.Close())
	assert.Equal(t, fmt.Sprintf("tnkbridge: handles that were not closed:\n  %v\n  %v\n  %v\n", leaks[0], leaks[1], leaks[2]), report.String())
	runtime.KeepAlive(kept)
	runtime.KeepAlive(list)
}

func TestLeaksEndWithTheirWorker(t *testing.T) {
	var report strings.Builder
	pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 1}, bridge.WithLeakReport(&report)))(t)
	session := check.Must(pool.NewSession(t.Context()))(t)
	kept := check.Must(session.Call(t.Context(), "set"))(t)
	assert.Len(t, pool.Leaks(), 1)
	require.ErrorIs(t, check.Failure(session.Call(t.Context(), "signal.raise_signal", 15)), bridge.ErrWorkerCrash)
	assert.Empty(t, pool.Leaks())
	require.NoError(t, errors.Join(session.Close(), pool.Close()))
	assert.Empty(t, report.String())
	runtime.KeepAlive(kept)
}

// The bounds are what a call and a handle need for themselves.
func TestWhatIsOffAllocatesNothing(t *testing.T) {
	needsUnix(t, "wait for a pipe that the caller can make itself")
	py, ctx := start(t), context.Background()
	// The least of many runs, because the race detector makes a sync.Pool forget at random.
	least := func(call func()) float64 {
		fewest := testing.AllocsPerRun(1, call)
		for range 200 {
			fewest = min(fewest, testing.AllocsPerRun(1, call))
		}
		return fewest
	}
	assert.LessOrEqual(t, least(func() { _, _ = bridge.CallAs[float64](ctx, py, "math.sqrt", 2.0) }), 3.0)
	assert.LessOrEqual(t, least(func() { check.Must(py.Call(ctx, "set"))(t).Close() }), 8.0)
}

func TestOptionalLibrariesAreNotLinked(t *testing.T) {
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("needs the go command")
	}
	packages := string(check.Must(exec.Command("go", "list", "-deps", ".").Output())(t))
	require.Contains(t, packages, "tnkvalue")
	assert.NotRegexp(t, "opentelemetry|toml", packages)
}
