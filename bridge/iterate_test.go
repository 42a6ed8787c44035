package bridge_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// collect returns the items before the first error, and that error.
func TestEachYieldsEverythingInOrder(t *testing.T) {
	py := start(t)
	for _, source := range []string{"range(50_000)", "list(range(50_000))", "(n for n in range(50_000))"} {
		o := object(t, py, source)
		all := check.Must(check.Collect(bridge.Each[int](t.Context(), o)))(t)
		require.Len(t, all, 50_000, source)
		for i, n := range all {
			require.Equal(t, i, n)
		}
		o.Close()
	}
	assert.Empty(t, check.Must(check.Collect(object(t, py, "''").Iter(t.Context())))(t))
	assert.Zero(t, liveHandles(t, py))
}

func TestItemsComeBeforeTheError(t *testing.T) {
	py := start(t)
	items, err := check.Collect(bridge.Each[int](t.Context(), object(t, py, "three_then_error()")))
	assert.Equal(t, []int{1, 2, 3}, items)
	assert.Equal(t, "after three", exception(t, err).Message)

	items, err = check.Collect(bridge.Each[int](t.Context(), object(t, py, "[1, 2, 3, 'four', 5]")))
	assert.Equal(t, []int{1, 2, 3}, items)
	assert.ErrorIs(t, err, bridge.ErrTypeMismatch)
	assert.ErrorContains(t, err, "item 3")

	lists, err := check.Collect(bridge.Each[any](t.Context(), object(t, py, "[[], [], [], cyclic()]")))
	assert.Len(t, lists, 3)
	assert.ErrorIs(t, err, bridge.ErrValueTooLarge)
}

func TestBatchesStayWithinTheLimits(t *testing.T) {
	py := start(t, bridge.WithLimits(bridge.Limits{MessageBytes: 10_000, Elements: 50}))
	for _, source := range []string{"[['x' * 300] * 20] * 100", "([''] * 20 for _ in range(100))"} {
		assert.Len(t, check.Must(check.Collect(bridge.Each[[]string](t.Context(), object(t, py, source))))(t), 100, source)
	}
}

// Each source waits for the loop to have seen its items, so a batch that waited to fill would never end.
func TestItemsDoNotWaitForTheirBatch(t *testing.T) {
	py, ctx, dir := start(t), within(t, patience), t.TempDir()
	for n, err := range bridge.Each[int](ctx, check.Must(py.Call(ctx, "fixture.gated", dir))(t)) {
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(n)), nil, 0o600))
	}

	gate, count := filepath.Join(dir, "gate"), 0
	for n, err := range bridge.Each[int](ctx, check.Must(py.Call(ctx, "fixture.burst_then_wait", 1000, gate))(t)) {
		require.NoError(t, err)
		require.Equal(t, count, n)
		if count++; count == 1000 {
			require.NoError(t, os.WriteFile(gate, nil, 0o600))
		}
	}
	assert.Equal(t, 1001, count)
}

// Scalars and flat rows from a generator are gathered into runs, and anything else is written item by item.
func TestAGeneratorGivesWhatItsListDoes(t *testing.T) {
	py := start(t, bridge.WithLimits(bridge.Limits{MessageBytes: 50_000}))
	const items = "[1, 2.5, {'a': 1}, (1, 'x'), Point(1, 2)] * 40 + [[1], {'a': []}] + ['x' * 9000] * 30 + list(range(500))"
	var want []string
	for _, source := range []string{items, "(x for x in " + items + ")", "__import__('itertools').chain(" + items + ", three_then_error())"} {
		var got []string
		all, err := check.Collect(bridge.Each[tnkvalue.Value](t.Context(), object(t, py, source)))
		for _, v := range all {
			got = append(got, v.String())
		}
		if want == nil {
			want = got
		}
		if err != nil {
			require.EqualError(t, err, "ValueError: after three")
			want = append(want, "1", "2", "3")
		}
		require.Equal(t, want, got)
	}
	assert.Len(t, want, 735)

	long, err := check.Collect(bridge.Each[any](t.Context(), object(t, py, "(x * 9000 for x in [*'abcdefghijklmnopqrst', None])")))
	assert.Len(t, long, 20, "items that did not fit in one run still come before the error")
	assert.Equal(t, "TypeError", exception(t, err).Type)
}

func TestAReusedItemIsCopiedInTime(t *testing.T) {
	py := start(t)
	rows := check.Must(check.Collect(bridge.Each[struct{ N int }](t.Context(), object(t, py, "reusing(100)"))))(t)
	require.Len(t, rows, 100)
	for i, row := range rows {
		require.Equal(t, i, row.N)
	}
}

func TestLeavingEarlyClosesTheIterator(t *testing.T) {
	py, ctx := start(t), within(t, patience)
	generator := object(t, py, "counting()")
	for n, err := range bridge.Each[int](ctx, generator) {
		require.NoError(t, err)
		if n == 100 {
			break
		}
	}
	assert.Equal(t, []string{"closed"}, takeLog(t, py))

	stalled := check.Must(py.Call(ctx, "fixture.burst_then_wait", 10, "never"))(t)
	for n, err := range bridge.Each[int](ctx, stalled) {
		require.NoError(t, err)
		if n == 9 {
			break
		}
	}
	boxes, seen := object(t, py, "([] for _ in range(1000))"), 0
	for box, err := range boxes.Iter(ctx) {
		require.NoError(t, err)
		box.Close()
		if seen++; seen == 30 {
			break
		}
	}
	for _, o := range []bridge.Object{generator, stalled, boxes} {
		o.Close()
	}
	assert.Zero(t, liveHandles(t, py), "items that were read ahead are released")
}
