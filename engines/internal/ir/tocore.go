package ir

import (
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// ToCore13 returns the module in the Core-13 form. The loop primitives become
// jumps and phis, and nothing else changes.
func (m *Module) ToCore13() *Module {
	if m.Form == Core13 {
		return m
	}
	core, _ := m.withFuncs(Core13, func(f *Func) (blocks []*Block, _ error) {
		g := f.Graph()
		for n, from := range g.Blocks {
			b := &Block{ID: from.ID}
			for _, in := range from.Insts {
				switch {
				case in.Op == LoopIter || in.Op == LoopEnd:
					b.Insts = g.phis(n, in.Defs)
				case in.returns():
					b.Insts = append(b.Insts, Inst{Op: Return, Args: in.Args})
				case in.Op == LoopSignal:
					b.Insts = append(b.Insts, jump(g.targets(from)[0]))
				case in.Op != LoopBegin:
					b.Insts = append(b.Insts, in)
				}
			}
			blocks = append(blocks, b)
		}
		return blocks, nil
	})
	return core
}

// phis returns the phis that stand for a node's loop.iter or loop.end.
func (g *Graph) phis(n int, defs []uint32) []Inst {
	phis := make([]Inst, len(defs))
	for i, def := range defs {
		phis[i] = Inst{Op: Phi, Defs: one(def)}
		for _, pred := range g.preds[n] {
			from := g.Blocks[pred]
			carrier := from.Last()
			if carrier.Op == Jump {
				carrier = &from.Insts[len(from.Insts)-2] // the loop.begin
			}
			phis[i].Args, phis[i].Targets = append(phis[i].Args, carrier.Args[i]), append(phis[i].Targets, from.ID)
		}
	}
	return phis
}

// Reduced returns the module in the Core-13 form, with only the thirteen instructions.
func (m *Module) Reduced() *Module {
	reduced, _ := m.ToCore13().withFuncs(Core13, func(f *Func) ([]*Block, error) {
		r := &reducer{}
		r.registers, r.blocks = f.idAllocators()
		g := f.Graph()
		tails := map[uint32]uint32{} // the block that now holds each block's terminator
		var heads []*Block
		for _, from := range g.Blocks {
			heads = append(heads, r.open(from.ID))
			for _, in := range from.Insts {
				r.reduce(in)
			}
			tails[from.ID] = r.current.ID
		}
		for _, b := range heads {
			renamePredecessors(b, tails)
		}
		return r.out, nil
	})
	return reduced
}

func renamePredecessors(b *Block, renamed map[uint32]uint32) {
	for i := 0; b.Insts[i].Op == Phi; i++ {
		var targets []uint32
		for _, from := range b.Insts[i].Targets {
			if tail, ok := renamed[from]; ok {
				from = tail
			}
			targets = append(targets, from)
		}
		b.Insts[i].Targets = targets
	}
}

type reducer struct {
	registers, blocks *idAllocator
	current           *Block
	out               []*Block
}

func (r *reducer) open(id uint32) *Block {
	r.current = &Block{ID: id}
	r.out = append(r.out, r.current)
	return r.current
}

func (r *reducer) add(in Inst) { r.current.Insts = append(r.current.Insts, in) }

// temporary adds an instruction with a new register for its result.
func (r *reducer) temporary(in Inst) uint32 {
	in.Defs = one(r.registers.fresh())
	r.add(in)
	return in.Defs[0]
}

func (r *reducer) constant(v tnkvalue.Value) uint32 { return r.temporary(Inst{Op: Const, Value: v}) }

// choose adds a Select as a branch and a phi, and returns the register of its result.
func (r *reducer) choose(defs []uint32, cond, then, otherwise uint32) uint32 {
	if len(defs) == 0 {
		defs = one(r.registers.fresh())
	}
	from, side, join := r.current.ID, r.blocks.fresh(), r.blocks.fresh()
	r.add(Inst{Op: Branch, Args: one(cond), Targets: []uint32{side, join}})
	r.open(side)
	r.add(jump(join))
	r.open(join)
	r.add(Inst{Op: Phi, Defs: defs, Args: []uint32{then, otherwise}, Targets: []uint32{side, from}})
	return defs[0]
}

func (r *reducer) reduce(in Inst) {
	switch in.Op {
	case Nop:
	case Copy:
		r.add(Inst{Op: Cast, Defs: in.Defs, Args: in.Args, Name: TypeUnknown})
	case Select:
		r.choose(in.Defs, in.Args[0], in.Args[1], in.Args[2])
	case Unary:
		r.unary(in)
	case NewBox:
		r.add(Inst{Op: Extern, Defs: in.Defs, Name: BoxNew, Args: append(one(r.constant(tnkvalue.String(in.Name))), in.Args...)})
	case FieldGet, FieldSet:
		args := append([]uint32{in.Args[0], r.constant(tnkvalue.String(in.Name))}, in.Args[1:]...)
		r.add(Inst{Op: BoxCall, Defs: in.Defs, Name: map[Op]string{FieldGet: "getField", FieldSet: "setField"}[in.Op], Args: args})
	case Load:
		r.add(Inst{Op: Extern, Defs: in.Defs, Name: localGet, Args: one(in.ID)})
	case Store:
		r.add(Inst{Op: Extern, Name: localSet, Args: []uint32{in.ID, in.Args[0]}})
	default:
		r.add(in)
	}
}

// unary departs from upstream's rewrites, 0 - x and x == false, which change
// the result for a float and for anything but a bool.
func (r *reducer) unary(in Inst) {
	x := in.Args[0]
	switch in.Name {
	case "not":
		r.choose(in.Defs, x, r.constant(tnkvalue.Bool(false)), r.constant(tnkvalue.Bool(true)))
	case "bitnot":
		r.add(Inst{Op: BinOp, Defs: in.Defs, Name: "^", Args: []uint32{x, r.constant(tnkvalue.Int(-1))}})
	default:
		isFloat := r.temporary(Inst{Op: Check, Args: in.Args, Name: "f64"})
		minusOne := r.choose(nil, isFloat, r.constant(tnkvalue.Float(-1)), r.constant(tnkvalue.Int(-1)))
		r.add(Inst{Op: BinOp, Defs: in.Defs, Name: "*", Args: []uint32{x, minusOne}})
	}
}
