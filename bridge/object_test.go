package bridge_test

import (
	"context"
	"errors"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/security"
)

func TestObjectsAreTheRealOnes(t *testing.T) {
	py, ctx := start(t), t.Context()
	box := check.Must(py.Call(ctx, "fixture.Box", bridge.Kw("name", "b")))(t)
	items := check.Must(box.Attr(ctx, "items"))(t)
	check.Must(bridge.CallMethod(items, "extend", []int{5, 6, 7, 8}))(t)
	require.NoError(t, items.SetItem(ctx, 0, "five"))
	require.NoError(t, items.DelItem(ctx, -1))
	require.NoError(t, box.SetAttr(ctx, "name", "renamed"))

	again := check.Must(box.Attr(ctx, "items"))(t)
	assert.Equal(t, "['five', 6, 7]", check.Must(again.Repr(ctx))(t))
	assert.Equal(t, 3, check.Must(again.Len(ctx))(t))
	assert.Equal(t, "6", check.Must(again.Item(ctx, 1))(t).String())
	assert.Equal(t, "[7, 6]", check.Must(check.Must(again.Slice(ctx, nil, 0, -1))(t).Str(ctx))(t))
	assert.True(t, check.Must(again.Contains(ctx, 7))(t))
	assert.True(t, check.Must(check.Must(again.Op(ctx, "is", items))(t).Truth(ctx))(t))
	assert.Equal(t, "renamed", check.Must(box.Attr(ctx, "name"))(t).String())
	assert.Equal(t, []string{"eval", "items", "name"}, check.Must(box.Dir(ctx))(t))
	assert.Equal(t, "2", check.Must(box.Call(ctx, 1, 2))(t).String())

	class := check.Must(check.Must(py.Import(ctx, "fixture"))(t).Attr(ctx, "Box"))(t)
	assert.Equal(t, "Box", check.Must(class.Call(ctx))(t).Type(), "calling a class makes an instance")
}

func TestCopiedValuesHaveMethods(t *testing.T) {
	py, ctx := start(t), t.Context()
	text := object(t, py, "'h1'")
	assert.Zero(t, liveHandles(t, py))
	assert.Equal(t, "H1", check.Must(bridge.CallAs[string](ctx, text, "upper"))(t))
	assert.Equal(t, "h", check.Must(text.Slice(ctx, nil, 1, nil))(t).String())
	assert.Equal(t, []string{"h", "1"}, check.Must(check.Collect(bridge.Each[string](ctx, text)))(t))
	assert.Equal(t, "1024", check.Must(object(t, py, "2").Op(ctx, "**", 10))(t).String())
	assert.Equal(t, "-2", check.Must(object(t, py, "2").Op(ctx, "-"))(t).String())
	assert.True(t, object(t, py, "None").IsNone())
}

func TestArguments(t *testing.T) {
	py := start(t)
	got, err := bridge.CallAs[string](t.Context(), py, "fixture.arguments",
		bridge.Kw("b", bridge.Tuple(1, nil)), int8(1), bridge.Kw("a", []int(nil)), (*int)(nil), object(t, py, "[1]"))
	require.NoError(t, err)
	assert.Equal(t, "((1, None, [1]), {'b': (1, None), 'a': []})", got)

	for _, args := range [][]any{{make(chan int)}, {bridge.Kw("a", 1), bridge.Kw("a", 2)}, {[]any{bridge.Kw("a", 1)}}} {
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "fixture.arguments", args...)), bridge.ErrTypeMismatch)
	}
}

func TestUnsupportedOperationsAreMismatches(t *testing.T) {
	py, ctx := start(t), t.Context()
	number, list := object(t, py, "5"), object(t, py, "[1]")
	for _, err := range []error{
		check.Failure(number.Slice(ctx, 0, 1, nil)), check.Failure(list.Slice(ctx, "a", nil, nil)), check.Failure(number.Item(ctx, 0)),
		check.Failure(number.Call(ctx)), check.Failure(number.Len(ctx)), check.Failure(check.Collect(number.Iter(ctx))),
		check.Failure(number.Op(ctx, "+", "a")), check.Failure(number.Op(ctx, "<>", 1)),
		number.With(ctx, func(bridge.Object) error { return nil }),
	} {
		assert.ErrorIs(t, err, bridge.ErrTypeMismatch)
	}
	assert.Equal(t, "ValueError", exception(t, check.Failure(list.Slice(ctx, nil, nil, 0))).Type)
	assert.ErrorIs(t, check.Failure(py.Call(ctx, "a..b")), bridge.ErrProtocol)
}

func TestExceptions(t *testing.T) {
	py := start(t)
	raised := exception(t, check.Failure(py.Call(t.Context(), "fixture.fail", "gone")))
	assert.EqualError(t, raised, "FileNotFoundError: gone")
	assert.True(t, raised.Matches("OSError"))
	assert.False(t, raised.Matches("KeyError"))
	assert.Equal(t, "KeyError", raised.Cause.Type)
	assert.Contains(t, raised.Traceback, "in fail")
	assert.NotContains(t, raised.Traceback, "tnkworker")

	exit := exception(t, check.Failure(py.Call(t.Context(), "sys.exit", 3)))
	assert.EqualError(t, exit, "SystemExit: 3")
	assert.ErrorContains(t, check.Failure(py.Import(t.Context(), "no_such_module")), check.Must(py.Stats(t.Context()))(t).Executable)
}

func TestReprIsLazy(t *testing.T) {
	py := start(t)
	rude := object(t, py, "Rude()")
	assert.Empty(t, takeLog(t, py))
	assert.Equal(t, "no repr", exception(t, check.Failure(rude.Repr(t.Context()))).Message)
}

func TestWith(t *testing.T) {
	py, ctx := start(t), t.Context()
	problem := errors.New("problem")
	fails := func(bridge.Object) error { return problem }

	assert.NoError(t, object(t, py, "transaction()").With(ctx, func(entered bridge.Object) error {
		assert.Equal(t, "entered", entered.String())
		return nil
	}))
	assert.Equal(t, problem, object(t, py, "transaction()").With(ctx, fails))
	assert.NoError(t, object(t, py, "transaction(suppress=True)").With(ctx, fails))
	assert.PanicsWithValue(t, 1, func() { _ = object(t, py, "transaction()").With(ctx, func(bridge.Object) error { panic(1) }) })
	ending, cancel := context.WithCancel(ctx)
	assert.ErrorIs(t, object(t, py, "transaction()").With(ending, func(bridge.Object) error {
		cancel()
		return ending.Err()
	}), context.Canceled)
	assert.Equal(t, []string{
		"commit", "rollback: problem", "rollback: problem", "rollback: the Go code in the block panicked",
		"rollback: context canceled",
	}, takeLog(t, py))
}

func TestSessionsAreApart(t *testing.T) {
	py, ctx := start(t), t.Context()
	ours, theirs := check.Must(py.NewSession(ctx))(t), check.Must(py.NewSession(ctx))(t)
	first, second, other := object(t, ours, "Box('first')"), object(t, ours, "Box('second')"), object(t, theirs, "[]")

	assert.ErrorIs(t, check.Failure(theirs.Call(ctx, "repr", first)), bridge.ErrStaleHandle)
	assert.ErrorIs(t, check.Failure(theirs.Call(ctx, "repr", first.Value())), bridge.ErrStaleHandle, "the worker checks too")
	assert.ErrorIs(t, check.Failure(start(t).Call(ctx, "repr", first)), bridge.ErrStaleHandle)

	require.NoError(t, ours.Close())
	assert.Equal(t, []string{"del second", "del first"}, takeLog(t, py))
	assert.ErrorIs(t, check.Failure(second.Attr(ctx, "name")), bridge.ErrStaleHandle)
	assert.ErrorIs(t, check.Failure(ours.Call(ctx, "list")), bridge.ErrClosed)
	assert.Equal(t, 1, liveHandles(t, py))
	assert.Zero(t, check.Must(other.Len(ctx))(t))
}

func TestCloseReleases(t *testing.T) {
	var printed transcript
	py, ctx := start(t, bridge.WithOutput(&printed, &printed)), t.Context()
	box := object(t, py, "Box()")
	copied := box
	require.NoError(t, errors.Join(box.Close(), box.Close()))
	assert.ErrorIs(t, check.Failure(copied.Attr(ctx, "name")), bridge.ErrStaleHandle)
	assert.Equal(t, "1", object(t, py, "len(log)").String(), "the release rides with the next call")

	require.NoError(t, object(t, py, "type('Loud', (), {'__del__': lambda _: print('released')})()").Close())
	eventually(t, "a release with no call to ride with", func() bool { return lines(printed.String()) == "released\n" })

	var zero bridge.Object
	assert.ErrorIs(t, check.Failure(zero.Attr(ctx, "x")), bridge.ErrStaleHandle)
	assert.ErrorIs(t, zero.With(ctx, nil), bridge.ErrStaleHandle)
	assert.NoError(t, zero.Close())
}

func TestDroppedObjectsAreReleased(t *testing.T) {
	py := start(t)
	kept := object(t, py, "[]")
	for range 10_000 {
		check.Must(py.Call(t.Context(), "list"))(t)
	}
	eventually(t, "the cleanups", func() bool {
		runtime.GC()
		return liveHandles(t, py) == 1
	})
	assert.Zero(t, check.Must(kept.Len(t.Context()))(t))
}

func TestLargeDroppedObjectsBringOnACollection(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /proc")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	py := start(t)
	for made := 1; made == liveHandles(t, py)+1; made++ {
		require.Less(t, made, 2000, "2 GB are held by Objects that nothing refers to")
		object(t, py, "time.sleep(0.001) or bytearray(b'x') * 10**6")
	}
}

func TestConcurrentCallsGetTheirOwnReplies(t *testing.T) {
	py := start(t)
	var group sync.WaitGroup
	for g := range 100 {
		group.Go(func() {
			for i := range 100 {
				want := []int{g, i}
				if (g+i)%100 == 0 {
					want = append(want, make([]int, 20_000)...) // more than a pipe holds, when many send it
				}
				got, err := bridge.CallAs[[]int](t.Context(), py, "fixture.same", want)
				sum, sumErr := bridge.CallAs[int](t.Context(), py, "operator.add", 1000*g, i)
				if !assert.NoError(t, errors.Join(err, sumErr)) || !assert.Equal(t, want, got) || !assert.Equal(t, 1000*g+i, sum) {
					return
				}
			}
		})
	}
	group.Wait()
}

func TestPolicy(t *testing.T) {
	py, ctx := start(t), t.Context()
	box := object(t, py, "Box()")
	for _, err := range []error{
		check.Failure(py.Call(ctx, "eval", "1")), check.Failure(py.Call(ctx, "os._exit", 1)), check.Failure(py.Import(ctx, "_thread")),
		check.Failure(box.Attr(ctx, "__class__")), box.SetAttr(ctx, "_x", 1), check.Failure(py.Call(ctx, "getattr", box, "__dict__")),
		check.Failure(object(t, py, "eval").Call(ctx, "1")),
	} {
		assert.ErrorIs(t, err, bridge.ErrSecurityViolation)
	}
	assert.Equal(t, "a method", check.Must(bridge.CallMethod(box, "eval"))(t).String())

	py = start(t, bridge.WithPolicy(security.Policy{AllowNames: []string{"eval"}, AllowModules: []string{"builtins", "os.path"}}))
	assert.Equal(t, 2, check.Must(bridge.CallAs[int](ctx, py, "eval", "1 + 1"))(t))
	assert.Equal(t, "b", check.Must(bridge.CallAs[string](ctx, py, "os.path.basename", "a/b"))(t))
	assert.ErrorIs(t, check.Failure(py.Call(ctx, "os.getpid")), bridge.ErrSecurityViolation)
}
