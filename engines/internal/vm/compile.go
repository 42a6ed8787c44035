package vm

import (
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

// A compiler compiles one function.
type compiler struct {
	*function
	program *Program
	graph   *ir.Graph
	mask    Mask

	registers map[uint32]*register
	cells     map[uint32]int32
	scratch   int32   // a slot for results that nothing reads
	spares    []int32 // slots for moves that would overwrite one another

	node, index int // of the current instruction
	site        site
	phis        []phis // by node
	starts      map[uint32]int32
	later       []func() // code that stands apart, after the blocks
	links       []func() // to run once every block has its start
}

// A register is what the compiler knows of one of the IR's.
type register struct {
	slot        int32
	node, index int      // of its first write; a parameter's index is -1
	writer      *ir.Inst // the same, unless it is a parameter
	writes      int
	reads       int
	wanted      bool // some instruction reads it from its slot
}

func compile(p *Program, f *ir.Func, mask Mask) *function {
	c := &compiler{program: p, graph: f.Graph(), mask: mask, registers: map[uint32]*register{}}
	slots := c.assignSlots(f)
	// The first pass learns which constants are read from their slots, so that the second can leave out the rest.
	for range 2 {
		c.function = &function{name: f.Name, params: len(f.Params), size: slots}
		c.cells, c.starts = map[uint32]int32{}, map[uint32]int32{}
		c.later, c.links, c.spares, c.scratch = nil, nil, nil, c.allocate(1)
		c.prologue()
		for c.node = range c.graph.Blocks {
			c.block()
		}
		for _, emit := range c.later {
			emit()
		}
	}
	for _, link := range c.links {
		link()
	}
	return c.function
}

// assignSlots gives each register a slot, and returns their number.
func (c *compiler) assignSlots(f *ir.Func) int {
	slots := int32(len(f.Params))
	for i, param := range f.Params {
		c.registers[param] = &register{slot: int32(i), index: -1, writes: 1}
	}
	reads := map[uint32]int{}
	for node, b := range c.graph.Blocks {
		defs, inputs := b.Phis()
		c.phis = append(c.phis, phis{defs, inputs})
		for index := range b.Insts {
			in := &b.Insts[index]
			for _, id := range in.Args {
				reads[id]++
			}
			for _, id := range in.Defs {
				if c.registers[id] == nil {
					c.registers[id] = &register{slot: slots, node: node, index: index, writer: in}
					slots++
				}
				c.registers[id].writes++
			}
		}
	}
	for id, r := range c.registers {
		r.reads = reads[id]
	}
	return int(slots)
}

func (c *compiler) allocate(slots int) int32 {
	c.size += slots
	return int32(c.size - slots)
}

func (c *compiler) emit(in inst) (pc int) {
	c.code, c.sites = append(c.code, in), append(c.sites, c.site)
	return len(c.code) - 1
}

func (c *compiler) here() int32 { return int32(len(c.code)) }

func (c *compiler) moveTo(node, index int) {
	b := c.graph.Blocks[node]
	c.node, c.index, c.site = node, index, site{Inst: &b.Insts[max(index, 0)], block: b.ID, index: int32(max(index, 0))}
}

// written reports whether r has a value on every path to the current instruction.
func (c *compiler) written(r *register) bool {
	if r.node == c.node {
		return r.index < c.index || r.writer == nil
	}
	return c.graph.Dominates(r.node, c.node)
}

// read returns a register's slot, after a check if it may be empty.
func (c *compiler) read(id uint32) int32 {
	r := c.registers[id]
	if r.wanted = true; !c.written(r) {
		c.clearsFrame = true
		c.emit(inst{op: opCheck, b: r.slot, k: int64(id)})
	}
	return r.slot
}

// immediate returns the value of a register that is sure to hold one integer.
func (c *compiler) immediate(id uint32) (int64, bool) {
	if r := c.registers[id]; r.writes == 1 && r.writer != nil && c.written(r) {
		return r.writer.Value.Int()
	}
	return 0, false
}

func (c *compiler) slot(id uint32) int32 { return c.registers[id].slot }

func (c *compiler) result(in *ir.Inst) int32 {
	if len(in.Defs) == 0 {
		return c.scratch
	}
	return c.slot(in.Defs[0])
}

func (c *compiler) cell(id uint32) int32 {
	if _, ok := c.cells[id]; !ok {
		c.cells[id], c.clearsFrame = c.allocate(1), true
	}
	return c.cells[id]
}

func (c *compiler) constant(slot int32, v value) {
	c.emit(inst{op: opConst, a: slot, b: int32(len(c.consts))})
	c.consts = append(c.consts, v)
}

func (c *compiler) copy(slot int32, id uint32) {
	if n, ok := c.immediate(id); ok {
		c.emit(inst{op: opInt, a: slot, k: n})
	} else {
		c.emit(inst{op: opMove, a: slot, b: c.read(id)})
	}
}

func (c *compiler) block() {
	b := c.graph.Blocks[c.node]
	c.starts[b.ID] = c.here()
	c.moveTo(c.node, 0)
	c.event(eventBlock, nil, 0)
	for i := 0; i < len(b.Insts); i++ {
		c.moveTo(c.node, i)
		if !c.fused(i) {
			c.instruction(&b.Insts[i])
		}
	}
}

func (c *compiler) instruction(in *ir.Inst) {
	switch in.Op {
	case ir.Nop:
	case ir.Const:
		c.literal(in)
	case ir.Copy:
		c.copy(c.result(in), in.Args[0])
	case ir.BinOp:
		c.binary(in)
	case ir.Compare:
		c.emit(inst{op: opCompare, rel: relations[in.Name], a: c.result(in), b: c.read(in.Args[0]), c: c.read(in.Args[1])})
	case ir.Select:
		c.choice(in)
	case ir.Load:
		c.emit(inst{op: opLoad, a: c.result(in), b: c.cell(in.ID)})
	case ir.Store:
		c.copy(c.cell(in.ID), in.Args[0])
	case ir.Phi:
		c.merged(in.Defs)
	case ir.Safepoint:
		c.event(eventSafepoint, nil, 0)
	case ir.Barrier:
		c.event(eventBarrier, nil, 0)
	case ir.Jump:
		c.edge(c.graph.Succs[c.node][0], true)
	case ir.Branch:
		c.branch(in)
	case ir.Return:
		c.leave(in)
	case ir.LoopBegin, ir.LoopIter, ir.LoopSignal, ir.LoopEnd:
		c.primitive(in)
	default:
		c.general(in)
	}
}

func (c *compiler) literal(in *ir.Inst) {
	if len(in.Defs) == 0 {
		return
	}
	r := c.registers[in.Defs[0]]
	v, ok := scalar(in.Value)
	switch text, _ := in.Value.Text(); {
	case !r.wanted:
	case !ok:
		c.constant(r.slot, sharedString(text))
	case v.is(kindInt):
		c.emit(inst{op: opInt, a: r.slot, k: v.n})
	default:
		c.constant(r.slot, v)
	}
}

func (c *compiler) binary(in *ir.Inst) {
	out := inst{op: operators[in.Name], a: c.result(in), b: c.read(in.Args[0])}
	op, has := withConstant[out.op]
	if k, known := c.immediate(in.Args[1]); has && known && k != 0 {
		out.op, out.k = op, k
	} else {
		out.c = c.read(in.Args[1])
	}
	c.emit(out)
}

func (c *compiler) choice(in *ir.Inst) {
	test := c.emit(inst{op: opUnless, b: c.read(in.Args[0])})
	c.copy(c.result(in), in.Args[1])
	skip := c.emit(inst{op: opJump})
	c.code[test].a = c.here()
	c.copy(c.result(in), in.Args[2])
	c.code[skip].a = c.here()
}

// general compiles calls, and whatever else takes its operands as a list.
func (c *compiler) general(in *ir.Inst) {
	out := inst{op: opGeneral, a: c.result(in)}
	switch in.Op {
	case ir.Cast:
		if ir.TypeName(in.Name) == ir.TypeUnknown {
			c.copy(out.a, in.Args[0])
			return
		}
	case ir.Call:
		if index, ok := c.program.find(in.Name, len(in.Args)); ok && len(c.program.module.Funcs[index].Params) == len(in.Args) {
			out.op, out.b = opCall, int32(index)
		}
	case ir.BoxCall:
		c.site.methods = methods[in.Name]
		if op, ok := arrayCalls[signature{in.Name, len(in.Args)}]; ok {
			var slots [3]int32
			for i, id := range in.Args {
				slots[i] = c.read(id)
			}
			c.emit(inst{op: op, a: out.a, b: slots[0], c: slots[1], k: int64(slots[2])})
			return
		}
	}
	for _, id := range in.Args {
		out.list = append(out.list, c.read(id))
	}
	c.emit(out)
}

// event emits an event about some slots, if the mask asks for it.
func (c *compiler) event(e event, slots []int32, detail uint32) {
	if c.mask.has(e) {
		c.emit(inst{op: opEvent, a: int32(detail), b: int32(e), list: slots})
	}
}

func (c *compiler) merged(defs []uint32) {
	for _, id := range defs {
		c.event(eventPhiMerge, []int32{c.slot(id)}, id)
	}
}
