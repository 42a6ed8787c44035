package ir

import (
	"slices"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
)

// ToLoop returns the module in the Loop form. Blocks keep their ids. It fails
// only for a cycle that can be entered at two blocks.
func (m *Module) ToLoop() (*Module, error) {
	if m.Form == Loop {
		return m, nil
	}
	return m.withFuncs(Loop, func(f *Func) ([]*Block, error) {
		s := &structurer{}
		s.registers, s.blocks = f.idAllocators()
		s.g = s.withPlainEntry(f).Graph()
		s.nodes = make([]structure, len(s.g.Blocks))
		if err := s.findLoops(f.Name); err != nil {
			return nil, err
		}
		s.placeMerges()
		for n := range s.g.Blocks {
			s.emit(n)
		}
		return s.out, nil
	})
}

// A structurer turns each cycle of a function into a loop. Each other block
// where paths merge, or where a cycle is left, becomes the loop.end of a
// once-only loop that begins in a block that dominates it.
type structurer struct {
	g                 *Graph
	nodes             []structure
	registers, blocks *idAllocator
	loops             uint32 // how many have been numbered, from 1
	out               []*Block
}

// A structure is the role of one node. The entry is in no cycle, so node 0 can stand for none.
type structure struct {
	header int    // of the innermost cycle that it is in; for a header, of the one around its own
	loop   uint32 // the loop that it is the header of, if any
	ends   uint32 // the loop whose Break leads to it, if any
	exits  []int  // of a header: the nodes that come after its cycle, in order
	merges []int  // the nodes whose once-only loops begin at its end, in order

	preheader []uint32 // the id of the block where a header's entries merge, once it has one
	defs      []uint32 // its phis
	inputs    map[uint32][]uint32
}

// withPlainEntry returns f with an entry that has no phis and that nothing jumps to.
func (s *structurer) withPlainEntry(f *Func) *Func {
	entry := &Block{ID: f.Blocks[0].ID, Insts: slices.Clone(f.Blocks[0].Insts)}
	if entry.EntryInputs() == nil && len(f.Graph().preds[0]) == 0 {
		return f
	}
	start := &Block{ID: s.blocks.fresh(), Insts: []Inst{jump(entry.ID)}}
	for i := range entry.Insts {
		if phi := &entry.Insts[i]; phi.Op == Phi {
			phi.Args, phi.Targets = slices.Concat(phi.Args, phi.Args[:1]), slices.Concat(phi.Targets, one(start.ID))
		}
	}
	return &Func{Blocks: slices.Concat([]*Block{start, entry}, f.Blocks[1:])}
}

func (s *structurer) newLoop() uint32 {
	s.loops++
	return s.loops
}

// findLoops gathers each cycle by walking back from the edges that close it, inner cycles first.
func (s *structurer) findLoops(function string) error {
	gathered := make([]int, len(s.nodes)) // a header that each node has been found within
	var outermost func(n int) int
	outermost = func(n int) int {
		if gathered[n] == 0 {
			return n
		}
		gathered[n] = outermost(gathered[n])
		return gathered[n]
	}
	for h := len(s.nodes) - 1; h > 0; h-- {
		var work []int
		for _, pred := range s.g.preds[h] {
			if pred < h {
				continue
			}
			if from := s.g.Blocks[pred]; !s.g.Dominates(h, pred) {
				return fault.At(fault.New(fault.Verify, "the control flow is irreducible: the cycle through block %d has "+
					"a second entry, and a loop has one", s.g.Blocks[h].ID), function, from.ID, len(from.Insts)-1)
			}
			work = append(work, pred)
		}
		if work != nil {
			s.nodes[h].loop = s.newLoop()
		}
		for len(work) > 0 {
			n := outermost(work[len(work)-1])
			if work = work[:len(work)-1]; n != h {
				gathered[n], s.nodes[n].header = h, h
				work = append(work, s.g.preds[n]...)
			}
		}
	}
	return nil
}

func (s *structurer) placeMerges() {
	for n, b := range s.g.Blocks {
		node := &s.nodes[n]
		if node.defs, node.inputs = b.Phis(); n == 0 {
			continue
		}
		forward := 0
		for _, pred := range s.g.preds[n] {
			if pred < n {
				forward++
			}
		}
		if left := s.outermostLeft(n); left != 0 {
			cycle := &s.nodes[left]
			if node.ends = cycle.loop; len(cycle.exits) > 0 {
				node.ends = s.newLoop()
			}
			cycle.exits = append(cycle.exits, n)
		} else if forward > 1 || node.defs != nil && node.loop == 0 {
			dominator := &s.nodes[s.g.idom[n]]
			node.ends, dominator.merges = s.newLoop(), append(dominator.merges, n)
		}
	}
}

// outermostLeft returns the header of the outermost cycle that holds a node's dominator but not the node.
func (s *structurer) outermostLeft(n int) (left int) {
	h := s.g.idom[n]
	if s.nodes[h].loop == 0 {
		h = s.nodes[h].header
	}
	for ; h != s.nodes[n].header; h = s.nodes[h].header {
		left = h
	}
	return left
}

func (s *structurer) add(id uint32, insts ...Inst) *Block {
	s.out = append(s.out, &Block{id, insts})
	return s.out[len(s.out)-1]
}

func (s *structurer) emit(n int) {
	node, from := &s.nodes[n], s.g.Blocks[n]
	var insts []Inst
	switch {
	case node.loop != 0:
		if node.ends != 0 { // its entries merge first, since a loop has one
			merged := make([]uint32, len(node.defs))
			for i := range merged {
				merged[i] = s.registers.fresh()
			}
			s.add(s.landing(n), append([]Inst{{Op: LoopEnd, ID: node.ends, Defs: merged}}, s.enter(n, merged)...)...)
		}
		insts = []Inst{{Op: LoopIter, ID: node.loop, Defs: node.defs}}
	case node.ends != 0:
		insts = []Inst{{Op: LoopEnd, ID: node.ends, Defs: node.defs}}
	}
	for _, in := range from.Insts[:len(from.Insts)-1] {
		if in.Op != Phi && in.Op != Nop {
			insts = append(insts, in)
		}
	}
	b := s.add(from.ID, append(insts, s.begins(node.merges)...)...)
	b.Insts = append(b.Insts, s.terminator(n)...)
	s.branches(n)
}

// landing returns the block that holds the loop.end before a node.
func (s *structurer) landing(n int) uint32 {
	node := &s.nodes[n]
	if node.loop == 0 {
		return s.g.Blocks[n].ID
	}
	if node.preheader == nil {
		node.preheader = one(s.blocks.fresh())
	}
	return node.preheader[0]
}

// begins opens the loops that end at some nodes, so that the first ends first.
func (s *structurer) begins(ends []int) (insts []Inst) {
	for _, n := range slices.Backward(ends) {
		insts = append(insts, Inst{Op: LoopBegin, ID: s.nodes[n].ends})
	}
	return insts
}

// enter opens a header's loop, inside the once-only loops of its further exits.
func (s *structurer) enter(h int, values []uint32) []Inst {
	node := &s.nodes[h]
	outer := s.begins(node.exits[min(1, len(node.exits)):])
	return append(outer, Inst{Op: LoopBegin, ID: node.loop, Args: values}, jump(s.g.Blocks[h].ID))
}

// branches adds the loop.branch of each loop that begins at a node.
func (s *structurer) branches(n int) {
	node := &s.nodes[n]
	once := node.merges
	if node.loop != 0 {
		branch := Inst{Op: LoopBranch, ID: node.loop, Name: SignalNext, Targets: one(s.g.Blocks[n].ID)}
		if len(node.exits) > 0 {
			branch.Name, branch.Targets = SignalNext+SignalBreak, append(branch.Targets, s.landing(node.exits[0]))
			once = slices.Concat(once, node.exits[1:])
		}
		s.add(s.blocks.fresh(), branch)
	}
	for _, end := range once {
		s.add(s.blocks.fresh(), Inst{Op: LoopBranch, ID: s.nodes[end].ends, Name: SignalBreak, Targets: one(s.landing(end))})
	}
}

func (s *structurer) terminator(n int) []Inst {
	last := *s.g.Blocks[n].Last()
	switch last.Op {
	case Return:
		return []Inst{{Op: LoopSignal, Name: SignalReturn, Args: last.Args}}
	case Jump:
		return s.edge(n, s.g.Succs[n][0])
	}
	last.Targets = slices.Clone(last.Targets)
	for i, to := range s.g.Succs[n] {
		if way := s.edge(n, to); way[0].Op != Jump {
			last.Targets[i] = s.add(s.blocks.fresh(), way...).ID
		}
	}
	return []Inst{last}
}

// edge returns the instructions that take control from one node to another.
func (s *structurer) edge(from, to int) []Inst {
	node := &s.nodes[to]
	values := node.inputs[s.g.Blocks[from].ID]
	switch {
	case to <= from:
		return []Inst{{Op: LoopSignal, ID: node.loop, Name: SignalNext, Args: values}}
	case node.ends != 0:
		return []Inst{{Op: LoopSignal, ID: node.ends, Name: SignalBreak, Args: values}}
	case node.loop != 0:
		return s.enter(to, values)
	}
	return []Inst{jump(s.g.Blocks[to].ID)}
}
