package vm

// spin runs instructions until one needs more than integers, bools, arrays that
// have room and a stack that has room. It leaves that one, which is the one
// before m.pc, to step. It calls
// nothing, so that its variables can stay in the processor's registers.
func (m *machine) spin() {
	code, pc, regs := m.fn.code, m.pc, m.stack[m.base:]
	for {
		in := &code[pc]
		pc++
		switch in.op {
		case opMove:
			regs[in.a] = regs[in.b]
			continue
		case opInt:
			regs[in.a] = integer(in.k)
			continue
		case opConst:
			regs[in.a] = m.fn.consts[in.b]
			continue
		case opCheck:
			if regs[in.b].o != nil {
				continue
			}
		case opLoad:
			if regs[in.a] = regs[in.b]; regs[in.a].o == nil {
				regs[in.a] = void
			}
			continue

		case opAdd:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a] = integer(x.n + y.n)
				continue
			}
		case opSub:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a] = integer(x.n - y.n)
				continue
			}
		case opMul:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a] = integer(x.n * y.n)
				continue
			}
		case opDiv, opRem, opAnd, opOr, opXor, opShl, opShr:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) && (y.n != 0 || in.op > opRem) {
				regs[in.a] = integer(rarer(in.op, x.n, y.n))
				continue
			}
		case opAddK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a] = integer(x.n + in.k)
				continue
			}
		case opSubK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a] = integer(x.n - in.k)
				continue
			}
		case opMulK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a] = integer(x.n * in.k)
				continue
			}
		case opDivK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a] = integer(x.n / in.k)
				continue
			}
		case opRemK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a] = integer(x.n % in.k)
				continue
			}
		case opAndK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a] = integer(x.n & in.k)
				continue
			}
		case opCompare:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a] = boolean(in.rel.holds(x.n, y.n))
				continue
			}

		case opJump:
			if !m.stop.Load() {
				pc = int(in.a)
				continue
			}
		case opUnless:
			if x := regs[in.b]; x.o == &boolType || x.o == &intType {
				if x.n == 0 {
					pc = int(in.a)
				}
				continue
			}
		case opUnlessRel:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				if !in.rel.holds(x.n, y.n) {
					pc = int(in.a)
				}
				continue
			}
		case opUnlessRelK:
			if x := regs[in.b]; x.o == &intType {
				if !in.rel.holds(x.n, in.k) {
					pc = int(in.a)
				}
				continue
			}
		case opCall:
			caller, callee := m.fn, m.funcs[in.b]
			if m.depth < len(m.frames) && caller.size+callee.size <= len(regs) && !callee.wary && !m.stop.Load() {
				for i, slot := range caller.list(in) {
					regs[caller.size+i] = regs[slot]
				}
				m.frames[m.depth] = frame{caller, pc}
				m.depth++
				m.fn, m.base = callee, m.base+caller.size
				code, pc, regs = callee.code, 0, regs[caller.size:]
				continue
			}
		case opReturn:
			if m.depth > 0 {
				result := regs[in.b]
				m.depth--
				caller := m.frames[m.depth]
				m.fn, m.base = caller.fn, m.base-caller.fn.size
				code, pc, regs = caller.fn.code, caller.pc, m.stack[m.base:]
				regs[code[pc-1].a] = result
				continue
			}

		case opLoopSignal:
			regs[in.b].n, pc = int64(in.rel), int(in.a)
			fallthrough
		case opLoopBegin:
			for i, slot := range m.fn.list(in) {
				regs[int(in.b)+1+i] = regs[slot]
			}
			continue
		case opLoopIter, opLoopEnd:
			for i, slot := range m.fn.list(in) {
				regs[slot] = regs[int(in.b)+1+i]
			}
			continue
		case opLoopBranch:
			if regs[in.b].n == int64(signalBreak) {
				pc = int(in.c)
				continue
			} else if !m.stop.Load() {
				pc = int(in.a)
				continue
			}

		// Only an array has items.
		case opGet:
			args := m.fn.lists[in.c:]
			if items, i := regs[args[0]].o.items, regs[args[1]]; i.o == &intType && uint64(i.n) < uint64(len(items)) {
				regs[in.a] = items[i.n]
				continue
			}
		case opSet:
			args := m.fn.lists[in.c:]
			if items, i := regs[args[0]].o.items, regs[args[1]]; i.o == &intType && uint64(i.n) < uint64(len(items)) {
				items[i.n], regs[in.a] = regs[args[2]], void
				continue
			}
		case opPush:
			args := m.fn.lists[in.c:]
			if array := regs[args[0]].o; len(array.items) < cap(array.items) {
				array.items = array.items[:len(array.items)+1]
				array.items[len(array.items)-1], regs[in.a] = regs[args[1]], void
				continue
			}
		case opLength:
			if array := regs[m.fn.lists[in.c]].o; array.kind == kindArray {
				regs[in.a] = integer(int64(len(array.items)))
				continue
			}
		}
		m.pc = pc
		return
	}
}

func integers(x, y value) bool { return x.o == &intType && y.o == &intType }

// rarer is the integer operators that share one case of spin.
func rarer(op opcode, x, y int64) int64 {
	switch op {
	case opDiv:
		return x / y
	case opRem:
		return x % y
	case opAnd:
		return x & y
	case opOr:
		return x | y
	case opXor:
		return x ^ y
	case opShl:
		return x << (y & 63)
	}
	return x >> (y & 63)
}

func (f *function) list(in *inst) []int32 { return f.lists[in.c : int64(in.c)+in.k] }
