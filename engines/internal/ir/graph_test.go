package ir

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/internal/valuetest"
)

// A node dominates those that the entry cannot reach without it.
func TestDominatorsByTheirDefinition(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) {
		n, f := rapid.Uint32Range(1, 30).Draw(t, "blocks"), &Func{}
		for id := range n {
			targets := []uint32{(id + rapid.Uint32Range(1, 3).Draw(t, "near")) % n, rapid.Uint32Range(0, n-1).Draw(t, "any")}
			f.Blocks = append(f.Blocks, &Block{id, []Inst{{Op: Branch, Targets: targets}}})
		}
		g := f.Graph()
		for a := range g.Blocks {
			reached := make([]bool, len(g.Blocks))
			for work := []int{0}; len(work) > 0; work = work[1:] {
				if b := work[0]; b != a && !reached[b] {
					reached[b], work = true, append(work, g.Succs[b]...)
				}
			}
			for b := range g.Blocks {
				require.Equal(t, !reached[b], g.Dominates(a, b))
			}
		}
	})
}

// Every block of a long chain may leave for one exit, or go back to one header.
func TestLongFunctionsConvert(t *testing.T) {
	const n = 20_000
	f := &Func{Params: one(0)}
	for id := range uint32(n) {
		f.Blocks = append(f.Blocks, &Block{id, []Inst{{Op: Branch, Args: one(0), Targets: []uint32{id + 1, id % 2 * n}}}})
	}
	f.Blocks = append(f.Blocks, &Block{n, []Inst{{Op: Return}}})
	loop, err := (&Module{Form: Core13, Funcs: []*Func{f}}).ToLoop()
	require.NoError(t, err)
	require.NoError(t, loop.verify())
	require.True(t, slices.ContainsFunc(loop.Funcs[0].Blocks, func(b *Block) bool { return b.Last().Name == SignalNext }))
}
