package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/worker"
)

func startWithAsyncLibraries(t *testing.T, opts ...bridge.Option) *bridge.Bridge {
	if testing.Short() {
		t.Skip("-short tests the standard library only")
	}
	return start(t, append(opts, bridge.WithPackages("anyio", "aiosqlite", "gevent"))...)
}

func awaitLog(t *testing.T, on bridge.Caller, want ...string) {
	t.Helper()
	var got []string
	eventually(t, fmt.Sprint(want), func() bool {
		got = append(got, takeLog(t, on)...)
		return len(got) >= len(want)
	})
	assert.Equal(t, want, got)
}

func TestOneTaskOwnsABlock(t *testing.T) {
	py, ctx := watch(t), within(t, patience)
	owned := func(on bridge.Caller, args ...any) bridge.Object {
		return check.Must(bridge.CallAs[bridge.Object](ctx, on, "serving.owned", args...))(t)
	}
	problem := errors.New("no")
	assert.NoError(t, owned(py, "outer").With(ctx, func(bridge.Object) error {
		assert.ErrorIs(t, owned(py, "inner").With(ctx, func(bridge.Object) error { return problem }), problem)
		return nil
	}))
	assert.Equal(t, []string{"inner after HostError", "outer"}, takeLog(t, py))

	session := check.Must(py.NewSession(ctx))(t)
	assert.ErrorIs(t, owned(session, "dropped").With(ctx, func(bridge.Object) error { return session.Close() }), bridge.ErrClosed)
	awaitLog(t, py, "dropped after CancelledError")

	// This one enters in spite of its cancellation, when the caller has gone.
	late, before := owned(py, "late", newGate(t)), liveHandles(t, py.Bridge)
	assert.ErrorIs(t, late.With(within(t, 200*time.Millisecond), nil), context.DeadlineExceeded)
	awaitLog(t, py, "late after HostError")
	assert.LessOrEqual(t, liveHandles(t, py.Bridge), before)
}

func TestOneTaskOwnsAGenerator(t *testing.T) {
	py, ctx := start(t), within(t, patience)
	items := check.Must(check.Collect(bridge.Stream[string](ctx, py, "serving.remembering", 3)))(t)
	assert.Equal(t, slices.Repeat([]string{"generator"}, 3), items)
	for _, err := range bridge.Stream[string](ctx, py, "serving.remembering", 3) {
		require.NoError(t, err)
		break
	}
	assert.Equal(t, []string{"generator", "generator after GeneratorExit"}, takeLog(t, py))

	generator := check.Must(py.Call(ctx, "serving.remembering", 3))(t)
	iterator := check.Must(generator.Iterator(ctx))(t)
	_, _, err := bridge.NextBatch[string](ctx, iterator, 1)
	require.NoError(t, errors.Join(err, generator.Close(), iterator.Close()))
	awaitLog(t, py, "generator after GeneratorExit")

	eventually(t, "the tasks to end", func() bool { return check.Must(bridge.CallAs[int](ctx, py, "serving.other_tasks"))(t) == 0 })
}

func TestAsyncLibraries(t *testing.T) {
	py, ctx := startWithAsyncLibraries(t), within(t, patience)
	generators := []string{"serving.hurried"}
	if !strings.HasPrefix(check.Must(py.Stats(ctx))(t).Python, "3.10.") {
		generators = append(generators, "serving.hurried_by_asyncio")
	}
	for _, name := range generators {
		assert.Equal(t, "TimeoutError", exception(t, check.Failure(check.Collect(bridge.Stream[int](ctx, py, name, 0.015)))).Type)
		var last error
		for _, last = range bridge.Stream[int](ctx, py, name, 1000) {
			if last == nil {
				time.Sleep(150 * time.Millisecond) // the time runs out between two requests
			}
		}
		assert.Equal(t, "TimeoutError", exception(t, last).Type)
	}

	require.NoError(t, check.Must(py.Call(ctx, "serving.task_group", false))(t).With(ctx, func(bridge.Object) error { return nil }))
	assert.Equal(t, []string{"child"}, takeLog(t, py))
	err := check.Must(py.Call(ctx, "serving.task_group", true))(t).With(ctx, func(bridge.Object) error {
		awaitLog(t, py, "child")
		return nil
	})
	assert.Contains(t, fmt.Sprintf("%+v", err), "in the child")

	db := check.Must(check.Must(py.Call(ctx, "aiosqlite.connect", ":memory:"))(t).Await(ctx))(t)
	assert.Equal(t, [][]int{{42}}, check.Must(bridge.CallAs[[][]int](ctx, db, "execute_fetchall", "select 42"))(t))
	check.Must(db.CallMethod(ctx, "close"))(t)
	task := check.Must(bridge.CallAs[[]bridge.Object](ctx, py, "serving.start_task", "done"))(t)[0]
	assert.Equal(t, "done", check.Must(task.Await(ctx))(t).String())
	assert.ErrorContains(t, check.Failure(object(t, py, "[]").Await(ctx)), "a list cannot be awaited")
}

func TestCoroutinesUnderGevent(t *testing.T) {
	py, ctx := startWithAsyncLibraries(t), within(t, patience)
	check.Must(py.Call(ctx, "gevent.monkey.patch_all"))(t)
	assert.Equal(t, []int{1, 6, 1}, check.Must(check.Collect(bridge.Stream[int](ctx, py, "serving.async_parts", 1)))(t))
	assert.Equal(t, "hello", check.Must(bridge.CallAs[string](ctx, py, "serving.echo", "hello"))(t))
	assert.NoError(t, py.Close())
}

// A slowWire delays what is written to it, as a network would.
type slowWire struct {
	io.ReadWriter
	writes *atomic.Int64
}

func (w slowWire) Write(data []byte) (int, error) {
	w.writes.Add(1)
	time.Sleep(40 * time.Millisecond)
	return w.ReadWriter.Write(data)
}

type distantWorker struct {
	backend.Worker
	wire slowWire
}

func (w distantWorker) Wire() io.ReadWriter { return w.wire }

func TestBatchesGrowOverASlowLink(t *testing.T) {
	var writes atomic.Int64
	py := start(t, settings.Launcher[bridge.Option](func(ctx context.Context, config worker.Config) (backend.Worker, error) {
		process, err := worker.Start(ctx, config)
		if err != nil {
			return nil, err
		}
		return distantWorker{process, slowWire{process.Wire(), &writes}}, nil
	}))
	assert.Len(t, check.Must(check.Collect(bridge.Stream[int](within(t, patience), py, "range", 1000)))(t), 1000)
	assert.Less(t, writes.Load(), int64(100))
}
