package ir

import "slices"

// A Graph is the control flow of a function. Its nodes are the blocks that the
// entry reaches, numbered so that only an edge that closes a cycle leads to a
// lower or the same number. A signal leads straight to where its loop.branch sends it.
type Graph struct {
	Blocks []*Block
	Node   map[uint32]int // by block id
	Succs  [][]int
	Loops  map[uint32]*LoopParts

	preds [][]int
	idom  []int
	tree  ancestry
}

// LoopParts are the primitives of one loop. A once-only loop has no iter, and an endless one no end.
type LoopParts struct{ Begin, Iter, Branch, End Place }

// A Place is an instruction in its block. The zero Place is nowhere.
type Place struct {
	Block *Block
	Index int
}

// Inst returns the instruction at p.
func (p Place) Inst() *Inst { return &p.Block.Insts[p.Index] }

func (l *LoopParts) part(op Op) *Place {
	return map[Op]*Place{LoopBegin: &l.Begin, LoopIter: &l.Iter, LoopBranch: &l.Branch, LoopEnd: &l.End}[op]
}

func (l *LoopParts) receiver(signal string) Place {
	if signal == SignalNext {
		return l.Iter
	}
	return l.End
}

func (f *Func) loops() map[uint32]*LoopParts {
	loops := map[uint32]*LoopParts{}
	for _, b := range f.Blocks {
		for i := range b.Insts {
			if in := &b.Insts[i]; in.Op >= LoopBegin && in.Op != LoopSignal {
				if loops[in.ID] == nil {
					loops[in.ID] = &LoopParts{}
				}
				if part := loops[in.ID].part(in.Op); part.Block == nil {
					*part = Place{b, i}
				}
			}
		}
	}
	return loops
}

// Graph returns the function's control flow. An edge to a block that is missing is left out.
func (f *Func) Graph() *Graph {
	g := &Graph{Node: map[uint32]int{}, Loops: f.loops()}
	byID := make(map[uint32]*Block, len(f.Blocks))
	for _, b := range f.Blocks {
		byID[b.ID] = b
	}
	var preorder, parents []*Block
	var visit func(b, parent *Block)
	visit = func(b, parent *Block) {
		g.Node[b.ID] = 0
		preorder, parents = append(preorder, b), append(parents, parent)
		for _, id := range slices.Backward(g.targets(b)) { // so that "then" comes to follow its branch
			if _, seen := g.Node[id]; !seen && byID[id] != nil {
				visit(byID[id], b)
			}
		}
		g.Blocks = append(g.Blocks, b)
	}
	visit(f.Blocks[0], f.Blocks[0])
	slices.Reverse(g.Blocks)
	for n, b := range g.Blocks {
		g.Node[b.ID] = n
	}
	g.Succs, g.preds = make([][]int, len(g.Blocks)), make([][]int, len(g.Blocks))
	for n, b := range g.Blocks {
		for _, id := range g.targets(b) {
			if to, ok := g.Node[id]; ok {
				g.Succs[n], g.preds[to] = append(g.Succs[n], to), append(g.preds[to], n)
			}
		}
	}
	g.findDominators(preorder, parents)
	return g
}

func (g *Graph) targets(b *Block) []uint32 {
	switch last := b.Last(); {
	case last.Op == Jump || last.Op == Branch:
		return last.Targets
	case last.Op == LoopSignal && !last.returns() && g.Loops[last.ID] != nil:
		if to := g.Loops[last.ID].receiver(last.Name).Block; to != nil {
			return one(to.ID)
		}
	}
	return nil
}

// findDominators is Lengauer and Tarjan's algorithm, which no shape of graph makes quadratic.
// It numbers nodes in the order of the depth-first search, whose tree parents gives.
func (g *Graph) findDominators(preorder, parents []*Block) {
	n := len(preorder)
	number, semi, best, up, dom := make([]int, n), make([]int, n), make([]int, n), make([]int, n), make([]int, n)
	for v, b := range preorder {
		number[g.Node[b.ID]], semi[v], best[v], up[v] = v, v, v, -1
	}
	var eval func(v int) int
	eval = func(v int) int {
		if a := up[v]; a >= 0 && up[a] >= 0 {
			if u := eval(a); semi[u] < semi[best[v]] {
				best[v] = u
			}
			up[v] = up[a]
		}
		return best[v]
	}
	waiting := make([][]int, n)
	for w := n - 1; w > 0; w-- {
		for _, pred := range g.preds[g.Node[preorder[w].ID]] {
			semi[w] = min(semi[w], semi[eval(number[pred])])
		}
		parent := number[g.Node[parents[w].ID]]
		waiting[semi[w]], up[w] = append(waiting[semi[w]], w), parent
		for _, v := range waiting[parent] {
			if dom[v] = eval(v); semi[dom[v]] >= semi[v] {
				dom[v] = parent
			}
		}
		waiting[parent] = nil
	}
	g.idom = make([]int, n)
	for w := 1; w < n; w++ {
		if dom[w] != semi[w] {
			dom[w] = dom[dom[w]]
		}
		g.idom[g.Node[preorder[w].ID]] = g.Node[preorder[dom[w]].ID]
	}
	g.tree = newAncestry(g.idom)
}

// Dominates reports whether every path from the entry to node b goes through node a.
func (g *Graph) Dominates(a, b int) bool { return g.tree.holds(a, b) }

// An ancestry answers in constant time whether one node of a tree is within another.
type ancestry struct{ first, size []int }

// newAncestry takes the parent of each node. The root is 0, and a parent comes before its children.
func newAncestry(parent []int) ancestry {
	n := len(parent)
	t, free := ancestry{make([]int, n), slices.Repeat([]int{1}, n)}, slices.Repeat([]int{1}, n)
	for v := n - 1; v > 0; v-- {
		t.size[parent[v]] += t.size[v]
	}
	for v := 1; v < n; v++ {
		t.first[v] = t.first[parent[v]] + free[parent[v]]
		free[parent[v]] += t.size[v]
	}
	return t
}

func (t ancestry) holds(a, b int) bool {
	return t.first[a] <= t.first[b] && t.first[b] < t.first[a]+t.size[a]
}
