package bridge_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func iteratorOf(t *testing.T, py *bridge.Bridge, source string) bridge.Object {
	t.Helper()
	o := object(t, py, source)
	defer o.Close()
	return check.Must(o.Iterator(t.Context()))(t)
}

func assertBatch[T any](t *testing.T, iterator bridge.Object, size int, want []T, wantDone bool) {
	t.Helper()
	items, done, err := bridge.NextBatch[T](t.Context(), iterator, size)
	require.NoError(t, err)
	assert.Equal(t, want, items)
	assert.Equal(t, wantDone, done)
}

func TestABatchIsFullUntilTheEnd(t *testing.T) {
	py := start(t)
	slow := "(__import__('time').sleep(0.03) or n for n in range(5))"
	for _, source := range []string{"range(5)", "(n for n in range(5))", slow} {
		iterator := iteratorOf(t, py, source)
		assertBatch(t, iterator, 3, []int{0, 1, 2}, false)
		assert.Equal(t, 3, check.Must(bridge.CallAs[int](t.Context(), py, "next", iterator))(t), "nothing is read ahead")
		assertBatch(t, iterator, 3, []int{4}, true)
		assertBatch(t, iterator, 3, []int(nil), true)
		iterator.Close()
	}
	assertBatch(t, iteratorOf(t, py, "'ab'"), 1<<30, []string{"a", "b"}, true)
}

func TestTheObjectsOfABatchAreTheCallers(t *testing.T) {
	py := start(t)
	iterator := iteratorOf(t, py, "[range(1), range(2)]")
	items, _, err := bridge.NextBatch[bridge.Object](t.Context(), iterator, 9)
	require.NoError(t, err)
	iterator.Close()
	require.Len(t, items, 2)
	for i, item := range items {
		assert.Equal(t, i+1, check.Must(item.Len(t.Context()))(t))
		item.Close()
	}
	assert.Zero(t, liveHandles(t, py))
}

func TestABatchKeepsTheItemsBeforeAnError(t *testing.T) {
	py := start(t)
	items, done, err := bridge.NextBatch[int](t.Context(), iteratorOf(t, py, "three_then_error()"), 9)
	assert.Equal(t, []int{1, 2, 3}, items)
	assert.False(t, done)
	assert.Equal(t, "after three", exception(t, err).Message)

	items, done, err = bridge.NextBatch[int](t.Context(), iteratorOf(t, py, "[1, 'two']"), 9)
	assert.Equal(t, []int{1}, items)
	assert.False(t, done)
	assert.ErrorIs(t, err, bridge.ErrTypeMismatch)
}

func TestWhatHasNoBatch(t *testing.T) {
	py := start(t)
	closed := iteratorOf(t, py, "[1]")
	closed.Close()
	for name, c := range map[string]struct {
		iterator bridge.Object
		size     int
		want     error
	}{
		"a list":          {object(t, py, "[1]"), 1, bridge.ErrTypeMismatch},
		"a copied value":  {object(t, py, "'ab'"), 1, bridge.ErrTypeMismatch},
		"a closed object": {closed, 1, bridge.ErrStaleHandle},
		"the zero Object": {bridge.Object{}, 1, bridge.ErrStaleHandle},
		"a size of zero":  {iteratorOf(t, py, "[1]"), 0, bridge.ErrProtocol},
	} {
		_, _, err := bridge.NextBatch[int](t.Context(), c.iterator, c.size)
		assert.ErrorIs(t, err, c.want, name)
	}
	assert.ErrorIs(t, check.Failure(object(t, py, "1").Iterator(t.Context())), bridge.ErrTypeMismatch)
}

func TestADottedNameIsAnArgument(t *testing.T) {
	py := start(t)
	roots := check.Must(py.Call(t.Context(), "map", tnkvalue.Module("math.sqrt"), []int{4, 9}))(t)
	assertBatch(t, roots, 9, []float64{2, 3}, true)
}

func ExampleNextBatch() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	numbers, _ := py.Call(ctx, "range", 5)
	iterator, _ := numbers.Iterator(ctx)
	for done := false; !done && err == nil; {
		var items []int
		items, done, err = bridge.NextBatch[int](ctx, iterator, 3)
		fmt.Println(items, done, err)
	}
	// Output:
	// [0 1 2] false <nil>
	// [3 4] true <nil>
}
