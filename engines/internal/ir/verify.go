package ir

import (
	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
)

func (m *Module) verify() error {
	names := map[string]bool{}
	for _, f := range m.Funcs {
		if names[f.Name] {
			return fault.In(fault.New(fault.Verify, "it is defined twice"), f.Name)
		}
		names[f.Name] = true
		if len(f.Blocks) == 0 {
			return fault.In(fault.New(fault.Verify, "it has no blocks"), f.Name)
		}
		v := &verifier{form: m.Form, f: f}
		for _, pass := range []func(){v.instructions, v.flow, v.loops} {
			if pass(); v.err != nil {
				return v.err
			}
		}
	}
	return nil
}

// A verifier checks one function, and keeps the first fault. Compilers leave
// dead code in blocks that nothing reaches, so there it checks only single instructions.
type verifier struct {
	form string
	f    *Func
	g    *Graph
	err  error
}

func (v *verifier) report(at Place, err error) {
	if v.err == nil && err != nil {
		v.err = fault.At(err, v.f.Name, at.Block.ID, at.Index)
	}
}

func (v *verifier) fail(at Place, format string, args ...any) {
	if v.err == nil {
		v.report(at, fault.New(fault.Verify, format, args...))
	}
}

func (v *verifier) instructions() {
	seen := map[uint32]bool{}
	for _, b := range v.f.Blocks {
		if seen[b.ID] {
			v.fail(Place{b, 0}, "an earlier block has the same id")
		}
		seen[b.ID] = true
		for i := range b.Insts {
			in, at := &b.Insts[i], Place{b, i}
			v.report(at, in.checkShape())
			if in.Op >= LoopBegin && v.form != Loop {
				v.fail(at, `%s belongs in a module with "ir": "loop"`, in.Op)
			} else if in.Op == Phi && v.form == Loop {
				v.fail(at, "a Loop module has no Phi: values merge at loop.branch")
			}
		}
	}
}

func (v *verifier) flow() {
	v.g = v.f.Graph()
	assigned := &idAllocator{}
	assigned.reserve(v.f.Params...)
	for _, b := range v.g.Blocks {
		for i := range b.Insts {
			assigned.reserve(b.Insts[i].Defs...)
		}
	}
	for n, b := range v.g.Blocks {
		begun := false
		for i := range b.Insts {
			in, at := &b.Insts[i], Place{b, i}
			reads := in.Args
			if in.Op == Phi {
				if reads = v.phiReads(at, n); begun {
					v.fail(at, "a Phi must come before the other instructions of its block")
				}
			}
			begun = begun || in.Op != Phi && in.Op != Nop
			for _, reg := range reads {
				if !assigned.used[reg] {
					v.fail(at, "use of an undefined value: nothing assigns register %d", reg)
				}
			}
			if in.Op.terminates() && i < len(b.Insts)-1 {
				v.fail(at, "%s must be the last instruction of its block", in.Op)
			}
			if v.err != nil {
				return
			}
		}
		v.terminator(b)
	}
}

// phiReads returns the inputs of a Phi that control can come by.
func (v *verifier) phiReads(at Place, node int) (reads []uint32) {
	phi, inputs := at.Inst(), map[uint32]uint32{}
	for k := len(phi.Args) - 1; k >= 0; k-- {
		inputs[phi.Targets[k]] = phi.Args[k]
	}
	if node == 0 {
		reads = one(phi.Args[0])
	}
	for _, pred := range v.g.preds[node] {
		reg, ok := inputs[v.g.Blocks[pred].ID]
		if !ok {
			v.fail(at, "the phi has no input for the predecessor, block %d", v.g.Blocks[pred].ID)
		}
		reads = append(reads, reg)
	}
	return reads
}

func (v *verifier) terminator(b *Block) {
	if !b.Last().Op.terminates() {
		v.fail(Place{b, len(b.Insts)}, "the block has no terminator")
		return
	}
	for _, target := range v.g.targets(b) {
		if _, ok := v.g.Node[target]; !ok {
			v.fail(Place{b, len(b.Insts) - 1}, "there is no block %d", target)
		}
	}
}
