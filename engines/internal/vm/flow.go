package vm

import (
	"slices"

	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

type phis struct {
	defs   []uint32
	inputs map[uint32][]uint32 // by predecessor
}

func (c *compiler) prologue() {
	c.moveTo(0, -1)
	params := make([]int32, c.params)
	for i := range params {
		params[i] = int32(i)
	}
	c.event(eventEnterFunc, params, 0)
	c.assign(c.phis[0].defs, c.graph.Blocks[0].EntryInputs())
}

func (c *compiler) leave(in *ir.Inst) {
	slot := c.scratch
	if len(in.Args) > 0 {
		slot = c.read(in.Args[0])
	} else {
		c.constant(slot, void)
	}
	c.event(eventExitFunc, []int32{slot}, 0)
	c.emit(inst{op: opReturn, b: slot})
}

// link makes an instruction lead to a block.
func (c *compiler) link(pc int, block uint32) {
	c.links = append(c.links, func() { c.code[pc].a = c.starts[block] })
}

// fused reports whether instruction i is a Compare that only the Branch after it reads.
func (c *compiler) fused(i int) bool {
	b := c.graph.Blocks[c.node]
	if i < 0 || i != len(b.Insts)-2 || b.Insts[i].Op != ir.Compare || b.Last().Op != ir.Branch {
		return false
	}
	return slices.Equal(b.Insts[i].Defs, b.Last().Args) && c.registers[b.Last().Args[0]].reads == 1
}

// test emits the jump that a Branch takes when its condition is false.
func (c *compiler) test(in *ir.Inst) (pc int) {
	if !c.fused(c.index - 1) {
		return c.emit(inst{op: opUnless, b: c.read(in.Args[0])})
	}
	defer c.moveTo(c.node, c.index)
	c.moveTo(c.node, c.index-1)
	compare := c.site.Inst
	out := inst{op: opUnlessRelK, rel: relations[compare.Name], b: c.read(compare.Args[0])}
	var known bool
	if out.k, known = c.immediate(compare.Args[1]); !known {
		if out.op, out.c = opUnlessRel, c.read(compare.Args[1]); out.rel == less {
			out.op = opUnlessLess
		}
	}
	return c.emit(out)
}

func (c *compiler) branch(in *ir.Inst) {
	node, index := c.node, c.index
	then, otherwise := c.graph.Succs[node][0], c.graph.Succs[node][1]
	test := c.test(in)
	c.event(eventBranch, nil, 0)
	c.edge(then, true)
	if otherwise > node && c.phis[otherwise].defs == nil && !c.mask.has(eventBranch) {
		c.link(test, in.Targets[1])
		return
	}
	c.later = append(c.later, func() {
		c.moveTo(node, index)
		c.code[test].a = c.here()
		c.event(eventBranch, nil, 1)
		c.edge(otherwise, false)
	})
}

// edge emits the way to another node. Every way back is an opJump, where a call can be stopped.
func (c *compiler) edge(to int, mayFallThrough bool) {
	target := c.graph.Blocks[to].ID
	c.assign(c.phis[to].defs, c.phis[to].inputs[c.site.block])
	if to <= c.node {
		c.event(eventLoopIter, nil, target)
	}
	if !mayFallThrough || to != c.node+1 {
		c.link(c.emit(inst{op: opJump}), target)
	}
}

// sequence orders the moves that write registers as if all the inputs were read
// first. An input that an earlier write would change goes through a spare slot.
func (c *compiler) sequence(defs, inputs []uint32, fromRegister func(int32, uint32), fromSlot func(to, from int32)) {
	overwritten := map[uint32]bool{}
	saved := map[int]int32{}
	for i, id := range inputs {
		if overwritten[id] {
			saved[i] = c.spare(len(saved))
			fromRegister(saved[i], id)
		}
		overwritten[defs[i]] = true
	}
	for i, id := range inputs {
		if slot, ok := saved[i]; ok {
			fromSlot(c.slot(defs[i]), slot)
		} else if id == defs[i] {
			c.read(id)
		} else {
			fromRegister(c.slot(defs[i]), id)
		}
	}
}

// assign emits the moves that stand for phis.
func (c *compiler) assign(defs, inputs []uint32) {
	c.sequence(defs, inputs, c.copy, func(to, from int32) { c.emit(inst{op: opMove, a: to, b: from}) })
}

// carried returns the moves that take a primitive's values to a loop.iter or a loop.end.
func (c *compiler) carried(in *ir.Inst, to ir.Place) (moves []int32) {
	move := func(to, from int32) { moves = append(moves, to, from) }
	c.sequence(to.Inst().Defs, in.Args, func(to int32, id uint32) { move(to, c.read(id)) }, move)
	return moves
}

// spare returns one of the slots that all edges share.
func (c *compiler) spare(i int) int32 {
	if i == len(c.spares) {
		c.spares = append(c.spares, c.allocate(1))
	}
	return c.spares[i]
}

func (c *compiler) primitive(in *ir.Inst) {
	switch loop := c.graph.Loops[in.ID]; {
	case in.Op == ir.LoopBegin:
		c.later = append(c.later, func() { c.loopBranch(loop.Branch) })
		if len(in.Args) > 0 {
			c.emit(inst{op: opLoopBegin, list: c.carried(in, loop.Iter)})
		}
	case in.Op != ir.LoopSignal:
		c.merged(in.Defs)
	case in.Name == ir.SignalReturn:
		c.leave(in)
	case in.Name == ir.SignalNext:
		moves := c.carried(in, loop.Iter)
		c.event(eventLoopIter, nil, loop.Iter.Block.ID)
		c.link(c.emit(inst{op: opLoopSignal, b: signalNext, list: moves}), loop.Branch.Block.ID)
	default:
		c.link(c.emit(inst{op: opLoopSignal, b: signalBreak, list: c.carried(in, loop.End)}), loop.Branch.Block.ID)
	}
}

func (c *compiler) loopBranch(at ir.Place) {
	pc := c.emit(inst{op: opLoopBranch})
	c.starts[at.Block.ID] = int32(pc)
	onNext, _ := at.Inst().Exit(ir.SignalNext)
	onBreak, _ := at.Inst().Exit(ir.SignalBreak)
	c.links = append(c.links, func() { c.code[pc].a, c.code[pc].c = c.starts[onNext], c.starts[onBreak] })
}
