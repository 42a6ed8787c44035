package bridge_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func apply[T any](t *testing.T, on bridge.Caller, fn any, args ...any) (T, error) {
	return bridge.CallAs[T](within(t, patience), on, "service.apply", append([]any{fn}, args...)...)
}

func loans(t *testing.T, py *bridge.Bridge) int { return check.Must(py.Stats(t.Context()))(t).Loans }

func TestAnyFuncIsCallable(t *testing.T) {
	py := start(t)
	assert.Equal(t, "AB", check.Must(apply[string](t, py, strings.ToUpper, "ab"))(t))
	assert.Equal(t, []any{"a", "b", true}, check.Must(apply[[]any](t, py, strings.Cut, "a=b", "="))(t))
	assert.Nil(t, check.Must(apply[any](t, py, func() error { return nil }))(t))
	assert.Equal(t, 3, check.Must(apply[int](t, py, func(_ string, rest ...int) int { return len(rest) }, "", 1, 2, 3))(t))
	assert.Equal(t, "Rex", check.Must(apply[string](t, py, func(p pet) string { return p.Called }, object(t, py, "Pet('Rex', 1, [])")))(t))
	assert.Equal(t, "1", check.Must(apply[string](t, py, func(kw bridge.Kwargs) string { return kw["k"].String() }, bridge.Kw("k", 1)))(t))
	assert.Equal(t, "ToUpper", check.Must(bridge.CallAs[string](t.Context(), py, "repr", strings.ToUpper))(t)[10:17])

	adder := check.Must(apply[bridge.Object](t, py, func(a int) func(int) int { return func(b int) int { return a + b } }, 1))(t)
	assert.Equal(t, "3", check.Must(adder.Call(t.Context(), 2))(t).String())

	assert.EqualError(t, check.Failure(apply[any](t, py, strings.ToUpper)), "TypeError: ToUpper() takes 1 arguments, got 0")
	assert.Equal(t, "TypeError", exception(t, check.Failure(apply[any](t, py, strings.ToUpper, "", bridge.Kw("k", 1)))).Type)
	assert.ErrorIs(t, check.Failure(apply[any](t, py, strings.ToUpper, 1)), bridge.ErrTypeMismatch)
	assert.ErrorIs(t, check.Failure(apply[any](t, py, func() chan int { return nil })), bridge.ErrTypeMismatch)
}

func TestGoErrorsComeBackAsThemselves(t *testing.T) {
	py, problem := start(t), errors.New("problem")
	fails := func() error { return problem }
	err := check.Failure(apply[any](t, py, fails))
	assert.ErrorIs(t, err, problem)
	assert.EqualError(t, err, "HostError: problem")

	err = check.Failure(py.Call(t.Context(), "service.rewrap", fails))
	assert.ErrorIs(t, err, problem)
	assert.Equal(t, "LookupError", exception(t, err).Type)

	assert.ErrorIs(t, check.Failure(apply[any](t, py, func() error { return check.Failure(apply[any](t, py, fails)) })), problem)
	assert.ErrorIs(t, check.Failure(apply[any](t, py, func() { panic(problem) })), problem)
	assert.ErrorContains(t, check.Failure(apply[any](t, py, func() { panic("oh no") })), "panic: oh no")
	assert.ErrorContains(t, check.Failure(apply[any](t, py, runtime.Goexit)), "ended its goroutine")
	assert.Zero(t, liveHandles(t, py))
	check.Must(py.Call(t.Context(), "gc.collect"))(t)
	assert.Zero(t, loans(t, py))
}

func TestCallbacksNest(t *testing.T) {
	py := start(t)
	var descend func(ctx context.Context, n int) (int, error)
	descend = func(ctx context.Context, n int) (int, error) {
		if n == 0 {
			return 0, nil
		}
		depth, err := bridge.CallAs[int](ctx, py, "service.apply", descend, n-1)
		return depth + 1, err
	}
	assert.Equal(t, 150, check.Must(descend(within(t, patience), 150))(t))
	assert.ErrorContains(t, check.Failure(descend(within(t, patience), 1000)), "RecursionError")
	assert.Equal(t, 1000, check.Must(bridge.CallAs[int](t.Context(), py, "sys.getrecursionlimit"))(t))
}

func TestCallbacksDoNotDeadlockAmongOtherCalls(t *testing.T) {
	py, ctx := start(t), within(t, patience)
	keys := []any{
		func(ctx context.Context, n int) (int, error) { return bridge.CallAs[int](ctx, py, "abs", n) },
		func(n int) (int, error) { return bridge.CallAs[int](ctx, py, "abs", n) }, // the wrong context
		func(ctx context.Context, n int) (abs int, err error) { // the right one, on another goroutine
			var group sync.WaitGroup
			group.Go(func() { abs, err = bridge.CallAs[int](ctx, py, "abs", n) })
			group.Wait()
			return abs, err
		},
	}
	var group sync.WaitGroup
	for g := range 30 {
		group.Go(func() {
			sorted, err := bridge.CallAs[[]int](ctx, py, "sorted", []int{-3, 1, -2}, bridge.Kw("key", keys[g%3]))
			assert.NoError(t, err)
			assert.Equal(t, []int{1, -2, -3}, sorted)
			mapped, err := bridge.CallAs[[]int](ctx, py, "service.in_threads", keys[g%3], []int{-g, 1, -2, 3, -4, 5})
			assert.NoError(t, err)
			assert.Equal(t, []int{g, 1, 2, 3, 4, 5}, mapped)
		})
	}
	group.Wait()
}

func TestAThreadCanCallBackWhileGoIsIdle(t *testing.T) {
	py, heard := start(t), make(chan int)
	check.Must(py.Call(t.Context(), "service.later", func(ctx context.Context) {
		n, _ := bridge.CallAs[int](ctx, py, "abs", -5)
		heard <- n
	}))(t)
	assert.Equal(t, 5, <-heard)
}

func TestCancellingReachesIntoCallbacks(t *testing.T) {
	py, release := watch(t), make(chan struct{})
	defer close(release)
	waits := func(ctx context.Context, _ int) error {
		_, _ = py.Call(ctx, "print", "started") // the cancel may overtake its reply
		<-ctx.Done()
		return ctx.Err()
	}
	ignores := func(ctx context.Context, _ int) {
		_, _ = py.Call(ctx, "print", "started") // the cancel may overtake its reply
		<-release
	}
	nests := func(ctx context.Context, _ int) error {
		return check.Failure(py.Call(ctx, "service.stuck", "spinning"))
	}
	nestsBlindly := func(int) error { return check.Failure(py.Call(context.Background(), "service.stuck", "sleeping")) }
	for _, call := range [][]any{
		{"service.apply", waits, 0}, {"service.apply", ignores, 0}, {"service.apply", nests, 0}, {"service.apply", nestsBlindly, 0},
		{"service.in_threads", waits, []int{0}}, {"service.in_threads", nests, []int{0}},
	} {
		cancel, outcome := py.begin(t, call[0].(string), call[1:]...)
		cancel()
		assert.ErrorIs(t, <-outcome, context.Canceled)
		assert.Zero(t, restarts(t, py.Bridge))
	}
	assert.Equal(t, []string{"finally", "finally", "finally"}, takeLog(t, py))
}

func TestLoansEndWhenPythonDropsThem(t *testing.T) {
	py := start(t, bridge.WithLimits(bridge.Limits{Handles: 3}))
	holder := check.Must(py.Call(t.Context(), "list", []any{func() {}, io.Discard}))(t)
	assert.Equal(t, 2, loans(t, py))
	assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "list", []any{func() {}, func() {}})), bridge.ErrValueTooLarge)
	assert.Error(t, check.Failure(py.Call(t.Context(), "no.such.name", func() {})))
	assert.Equal(t, 2, loans(t, py))
	holder.Close()
	assert.Zero(t, loans(t, py))

	closes := func(o bridge.Object) { o.Close() }
	each := object(t, py, "lambda f: [f([]) for _ in range(3)] and None")
	assert.NoError(t, check.Failure(each.Call(t.Context(), closes)), "a callback's releases do not wait for the call to end")
}

func TestSequencesAreIterable(t *testing.T) {
	py, ctx, problem := start(t), within(t, patience), errors.New("problem")
	assert.Equal(t, 6, check.Must(bridge.CallAs[int](ctx, py, "sum", slices.Values([]int{1, 2, 3})))(t))
	assert.Equal(t, map[string]int{"a": 1}, check.Must(bridge.CallAs[map[string]int](ctx, py, "dict", maps.All(map[string]int{"a": 1})))(t))
	assert.Equal(t, 4950, check.Must(bridge.CallAs[int](ctx, py, "sum", bridge.Each[int](ctx, object(t, py, "range(100)"))))(t))
	assert.ErrorIs(t, check.Failure(py.Call(ctx, "list", func(yield func(int, error) bool) { _ = yield(1, nil) && yield(0, problem) })), problem)
	assert.ErrorIs(t, check.Failure(py.Call(ctx, "list", func(func(int) bool) { panic(problem) })), problem)

	stopped := make(chan struct{})
	endless := func(yield func(int) bool) {
		defer close(stopped)
		for n := 0; yield(n); {
			n++
		}
	}
	assert.Equal(t, []int{0, 1}, check.Must(bridge.CallAs[[]int](ctx, py, "itertools.islice", endless, 2))(t))
	<-stopped
}

func TestReadersAndWritersAreFiles(t *testing.T) {
	py, ctx, problem := startWithLibraries(t), within(t, patience), errors.New("problem")
	table := "a,b\n" + strings.Repeat("1,é\n", 50_000)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, table) }))
	defer server.Close()
	response := check.Must(server.Client().Get(server.URL))(t)
	defer response.Body.Close()

	df := check.Must(py.Call(ctx, "pandas.read_csv", response.Body))(t)
	var written strings.Builder
	check.Must(df.CallMethod(ctx, "to_csv", &written, bridge.Kw("index", false)))(t)
	assert.True(t, table == written.String())

	var archive bytes.Buffer
	check.Must(py.Call(ctx, "numpy.savez", &archive, bridge.Kw("x", []int{1, 2})))(t)
	loaded := check.Must(py.Call(ctx, "numpy.load", bytes.NewReader(archive.Bytes())))(t) // a zip file needs to seek
	assert.Equal(t, []int{1, 2}, check.Must(bridge.CallAs[[]int](ctx, loaded, "get", "x"))(t))

	lines := check.Must(bridge.CallAs[[][]byte](ctx, py, "list", iotest.DataErrReader(iotest.OneByteReader(strings.NewReader("a\nb")))))(t)
	assert.Equal(t, [][]byte{[]byte("a\n"), []byte("b")}, lines)
	assert.ErrorIs(t, check.Failure(py.Call(ctx, "json.load", iotest.ErrReader(problem))), problem)
	assert.Equal(t, "UnsupportedOperation", exception(t, check.Failure(py.Call(ctx, "json.dump", 1, strings.NewReader("")))).Type)
	written.Reset()
	check.Must(py.Call(ctx, "print", "é", bridge.Kw("file", &written)))(t)
	assert.Equal(t, "é\n", written.String())
}

func TestLoggingGoesToSlog(t *testing.T) {
	var logged, printed transcript
	py := start(t, bridge.WithOutput(&printed, &printed), bridge.WithLogger(slog.New(slog.NewTextHandler(&logged, nil))))
	check.Must(py.Call(t.Context(), "service.report"))(t)
	lines := strings.Split(strings.TrimSpace(logged.String()), "\n")
	require.Len(t, lines, 3)
	assert.Regexp(t, `level=INFO msg="sold 3" logger=shop origin=\S+service.py:\d+ sku=42$`, lines[0])
	assert.Regexp(t, `level=ERROR msg=failed .* exception="Traceback.*KeyError: 'gone'"`, lines[1])
	assert.Regexp(t, `level=WARN msg=.*UserWarning: careful.* logger=py.warnings`, lines[2])
	assert.Empty(t, printed.String())
}
