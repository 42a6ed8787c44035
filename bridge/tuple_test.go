package bridge_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// If the compiler took the items to be local, the second call would overwrite those of the first.
//
//go:noinline
func tupleOfLocals(n int, name string) any { return bridge.Tuple(n, name, []int{n}) }

func TestATupleOutlivesTheFunctionThatMadeIt(t *testing.T) {
	first, second := tupleOfLocals(1000, "a"), tupleOfLocals(2000, "b")
	assert.Equal(t, [3]any{1000, "a", []int{1000}}, first)
	assert.Equal(t, [3]any{2000, "b", []int{2000}}, second)
}
