package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

type verdict struct {
	text string
	err  error
}

// A court has a batcher of serving.judge.
type court struct {
	*bridge.Batcher[any, string]
	t *testing.T
}

// submit returns once the item is in the queue.
func (c court) submit(ctx context.Context, item any) <-chan verdict {
	queued, done := c.Queued(), make(chan verdict, 1)
	go func() {
		text, err := c.Call(ctx, item)
		done <- verdict{text, err}
	}()
	eventually(c.t, "the item to queue", func() bool { return c.Queued() > queued })
	return done
}

// hold keeps a batch running until the function that it returns is called.
func (c court) hold() (release func()) {
	g, done := newGate(c.t), make(chan error)
	eventually(c.t, "the last batch to end", func() bool { return c.Running() == 0 })
	go func() { done <- check.Failure(c.Call(c.t.Context(), g)) }()
	eventually(c.t, "a batch to run", func() bool { return c.Running() == 1 })
	return func() {
		g.open(c.t)
		require.NoError(c.t, <-done)
	}
}

// together has the items gather behind another batch.
func (c court) together(items ...any) (verdicts []verdict) {
	release := c.hold()
	var pending []<-chan verdict
	for _, item := range items {
		pending = append(pending, c.submit(c.t.Context(), item))
	}
	release()
	for _, done := range pending {
		verdicts = append(verdicts, <-done)
	}
	return verdicts
}

func TestBatches(t *testing.T) {
	py := start(t)
	for _, name := range []string{"serving.judge", "serving.judge_async"} {
		c := court{bridge.NewBatcher[any, string](py, name, bridge.BatchConfig{MaxSize: 4}), t}
		takeLog(t, py)
		assert.Equal(t, "<alone>", check.Must(c.Call(t.Context(), "alone"))(t))
		assert.Equal(t, []verdict{{text: "<1>"}, {text: "<2>"}, {text: "<3>"}, {text: "<4>"}, {text: "<5>"}}, c.together(1, 2, 3, 4, 5))
		batches := takeLog(t, py)
		assert.Equal(t, []string{"alone", batches[1], "1 2 3 4", "5"}, batches)

		got := c.together("key", "a", "number", "b")
		assert.Equal(t, []verdict{{text: "<a>"}, {text: "<b>"}}, []verdict{got[1], got[3]})
		assert.Equal(t, "KeyError", exception(t, got[0].err).Type)
		assert.Contains(t, fmt.Sprintf("%+v", got[0].err), "in _judged")
		assert.ErrorIs(t, got[2].err, bridge.ErrTypeMismatch)
		assert.True(t, exception(t, check.Failure(c.Call(t.Context(), "key"))).Matches("LookupError"))

		takeLog(t, py)
		got = c.together("a", make(chan int), "b", "c")
		assert.Equal(t, []verdict{{text: "<a>"}, got[1], {text: "<b>"}, {text: "<c>"}}, got)
		assert.ErrorIs(t, got[1].err, bridge.ErrTypeMismatch)
		assert.Equal(t, "a b c", strings.Join(takeLog(t, py)[1:], " "), "each ran once")

		for item, says := range map[string]string{"raise": "the whole batch", "drop": "returned 2 results for 3 items"} {
			for _, v := range c.together("a", item, "key") {
				assert.ErrorContains(t, v.err, says)
				assert.Empty(t, v.text)
			}
		}
	}
	assert.ErrorContains(t, check.Failure(bridge.NewBatcher[string, any](py, "serving.judge", bridge.BatchConfig{}).Call(t.Context(), "none")),
		"returned a NoneType")
	assert.Equal(t, "KeyError", exception(t, check.Failure(bridge.NewBatcher[string, any](py, "serving.judge", bridge.BatchConfig{}).Call(t.Context(), "key"))).Type)
	assert.Equal(t, "<7>", check.Must(bridge.NewBatcher[byte, string](py, "serving.judge", bridge.BatchConfig{}).Call(t.Context(), 7))(t))
	assert.ErrorContains(t, check.Failure(bridge.NewBatcher[int, int](py, "list", bridge.BatchConfig{MaxSize: -1}).Call(t.Context(), 1)), "positive")
	assert.Zero(t, liveHandles(t, py))
}

func TestCancellingOneCallerOfABatch(t *testing.T) {
	py := start(t, longGrace)
	c := court{bridge.NewBatcher[any, string](py, "serving.judge", bridge.BatchConfig{MaxQueue: 3}), t}
	first, cancelFirst := context.WithCancel(t.Context())
	second, cancelSecond := context.WithCancel(t.Context())
	g, release := newGate(t), c.hold()
	queued, running, patient := c.submit(first, "queued"), c.submit(second, "running"), c.submit(t.Context(), g)
	assert.ErrorIs(t, check.Failure(c.Call(t.Context(), "one too many")), bridge.ErrQueueFull)
	cancelFirst()
	assert.ErrorIs(t, (<-queued).err, context.Canceled)
	release()
	cancelSecond()
	assert.ErrorIs(t, (<-running).err, context.Canceled)
	g.open(t)
	assert.Equal(t, verdict{text: fmt.Sprintf("<%s>", g)}, <-patient)
	assert.Equal(t, fmt.Sprint("running ", g), takeLog(t, py)[1])

	both, cancelBoth := context.WithCancel(t.Context())
	release = c.hold()
	a, b := c.submit(both, newGate(t)), c.submit(both, "b")
	release()
	cancelBoth()
	<-a
	<-b
	assert.Equal(t, "<next>", check.Must(c.Call(within(t, patience), "next"))(t), "a batch that nobody wants is stopped")
}

func TestABatcherOnAPool(t *testing.T) {
	pool := startPool(t, bridge.PoolConfig{Workers: 2})
	batcher := bridge.NewBatcher[int, int](pool, "serving.work_on_all", bridge.BatchConfig{})
	var callers sync.WaitGroup
	for g := range 64 {
		callers.Go(func() {
			for n := 10 * g; n < 10*g+10; n++ {
				got, err := batcher.Call(t.Context(), n)
				assert.True(t, err == nil && got == 7*n+1, "%d: %d, %v", n, got, err)
			}
		})
	}
	callers.Wait()
	assert.Less(t, pool.Stats().Calls, int64(640))
}

func TestABatchThatCallsItsOwnBatcher(t *testing.T) {
	py := start(t)
	batcher := bridge.NewBatcher[func(context.Context) (int, error), int](py, "serving.call_all", bridge.BatchConfig{})
	inner := func(context.Context) (int, error) { return 42, nil }
	outer := func(ctx context.Context) (int, error) { return batcher.Call(ctx, inner) }
	assert.Equal(t, 42, check.Must(batcher.Call(within(t, patience), outer))(t))
}

func TestAnItemDoesNotWaitForALargerBatchToEnd(t *testing.T) {
	py, g := start(t, bridge.WithThreads(2)), newGate(t)
	c := court{bridge.NewBatcher[any, string](py, "serving.judge", bridge.BatchConfig{Concurrency: 2}), t}
	first, second := newGate(t), newGate(t)
	var callers sync.WaitGroup
	for n, item := range []gate{first, second} {
		callers.Go(func() { assert.NoError(t, check.Failure(c.Call(t.Context(), item))) })
		eventually(t, "the batch to run", func() bool { return c.Running() == n+1 })
	}
	a, b := c.submit(t.Context(), g), c.submit(t.Context(), "b")
	first.open(t)
	second.open(t)
	callers.Wait()
	assert.Equal(t, "<late>", check.Must(c.Call(within(t, patience), "late"))(t))
	g.open(t)
	assert.NoError(t, errors.Join((<-a).err, (<-b).err))
}
