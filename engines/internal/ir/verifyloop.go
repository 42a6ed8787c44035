package ir

// loops checks the rules of the Loop form.
func (v *verifier) loops() {
	if v.form != Loop {
		return
	}
	for _, b := range v.f.Blocks {
		for i := range b.Insts {
			if in := &b.Insts[i]; in.Op >= LoopBegin && !in.returns() && v.err == nil {
				v.primitive(Place{b, i})
			}
		}
	}
	if v.err == nil {
		v.nesting()
	}
}

// primitive checks one primitive against the others of its loop.
func (v *verifier) primitive(at Place) {
	in := at.Inst()
	l := v.g.Loops[in.ID]
	switch {
	case l == nil || l.Begin.Block == nil || l.Branch.Block == nil:
		v.fail(at, "loop %d needs a loop.begin and a loop.branch", in.ID)
	case in.Op == LoopSignal:
		if to := l.receiver(in.Name); to.Block == nil {
			v.fail(at, "loop %d takes no %s: its loop.branch has no on%[2]s", in.ID, in.Name)
		} else {
			v.matches(at, to)
		}
	case *l.part(in.Op) != at:
		v.fail(at, "loop %d has a second %s", in.ID, in.Op)
	case in.Op == LoopBranch:
		v.branch(at, l)
	case in.Op != LoopBegin:
		if at.Index > 0 || at.Block == v.f.Blocks[0] {
			v.fail(at, "%s must be the first instruction of a block other than the entry", in.Op)
		}
	case l.Iter.Block == nil:
		if len(in.Args) > 0 {
			v.fail(at, "loop %d has no loop.iter to take its values", in.ID)
		}
	default:
		v.matches(at, l.Iter)
		if last := at.Block.Last(); at.Index != len(at.Block.Insts)-2 || last.Op != Jump || last.Targets[0] != l.Iter.Block.ID {
			v.fail(at, "loop.begin must be followed by a Jump to its loop.iter, in block %d", l.Iter.Block.ID)
		}
	}
}

func (v *verifier) matches(from, to Place) {
	if got, want := len(from.Inst().Args), len(to.Inst().Defs); got != want {
		v.fail(from, "%s carries %d values, and %s takes %d", from.Inst().Op, got, to.Inst().Op, want)
	}
}

func (v *verifier) branch(at Place, l *LoopParts) {
	if _, reached := v.g.Node[at.Block.ID]; reached || len(at.Block.Insts) > 1 {
		v.fail(at, "loop.branch must be alone in a block that only signals reach")
	}
	for _, signal := range []string{SignalNext, SignalBreak} {
		target, ok := at.Inst().Exit(signal)
		if to := l.receiver(signal).Block; ok != (to != nil) || ok && to.ID != target {
			v.fail(at, "onNext must be the block of the loop's loop.iter, and onBreak that of its loop.end")
		}
	}
}

// nesting checks that every block lies in the same loops by whichever way it is
// reached, and that only signals go back or leave. Scope 0 is the function's body.
func (v *verifier) nesting() {
	parent, scopeOf, within := []int{0}, map[uint32]int{}, map[int]int{0: 0}
	signals := map[int]int{} // the scope that each node's signal is given in
	for n, b := range v.g.Blocks {
		scope, last := within[n], Place{b, len(b.Insts) - 1}
		if first := &b.Insts[0]; first.Op == LoopEnd {
			scope = parent[scopeOf[first.ID]]
		}
		for i := range b.Insts {
			if b.Insts[i].Op == LoopBegin {
				parent = append(parent, scope)
				scope = len(parent) - 1
				scopeOf[b.Insts[i].ID] = scope
			}
		}
		switch term := last.Inst(); {
		case term.Op == Return && scope != 0:
			v.fail(last, "inside a loop, return with the signal Return")
		case term.Op == LoopSignal && !term.returns():
			signals[n] = scope
			continue
		}
		for _, to := range v.g.Succs[n] {
			v.edge(last, n, to)
			if known, ok := within[to]; ok && known != scope {
				v.fail(last, "block %d is also reached from within other loops; leave a loop by a signal", v.g.Blocks[to].ID)
			}
			within[to] = scope
		}
	}
	scopes := newAncestry(parent)
	for n, b := range v.g.Blocks {
		if scope, ok := signals[n]; ok {
			if target := scopeOf[b.Last().ID]; target == 0 || !scopes.holds(target, scope) {
				v.fail(Place{b, len(b.Insts) - 1}, "the signal is outside loop %d", b.Last().ID)
			}
		}
	}
}

// edge checks one way out of a Jump or a Branch.
func (v *verifier) edge(at Place, from, to int) {
	target := v.g.Blocks[to]
	switch first := &target.Insts[0]; {
	case to <= from:
		v.fail(at, "it goes back to block %d; only the signal Next repeats", target.ID)
	case first.Op == LoopEnd:
		v.fail(at, "only the signal Break reaches the loop.end in block %d", target.ID)
	case first.Op == LoopIter && v.g.Loops[first.ID].Begin.Block != at.Block:
		v.fail(at, "loop %d has one entry, after its loop.begin", first.ID)
	}
}
