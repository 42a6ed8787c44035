package vm

// runFast runs instructions until one needs more than integers, bools, arrays that
// have room and a stack that has room. It leaves that one, which is the one
// before m.pc, to step. It calls
// nothing, so that its variables can stay in the processor's registers.
func (m *machine) runFast() {
	code, pc, regs := m.fn.code, m.pc, m.stack[m.base:]
	for {
		in := &code[pc]
		pc++
		switch in.op {
		case opMove:
			regs[in.a].set(regs[in.b])
			continue
		case opInt:
			regs[in.a].set(integer(in.k))
			continue
		case opConst:
			regs[in.a].set(m.fn.consts[in.b])
			continue
		case opCheck:
			if regs[in.b].o != nil {
				continue
			}
		case opLoad:
			if regs[in.a] = regs[in.b]; regs[in.a].o == nil {
				regs[in.a].set(void)
			}
			continue

		case opAdd:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a].set(integer(x.n + y.n))
				continue
			}
		case opSub:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a].set(integer(x.n - y.n))
				continue
			}
		case opMul:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a].set(integer(x.n * y.n))
				continue
			}
		case opDiv, opRem, opAnd, opOr, opXor, opShl, opShr:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) && (y.n != 0 || in.op > opRem) {
				regs[in.a].set(integer(integerOp(in.op, x.n, y.n)))
				continue
			}
		case opAddK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a].set(integer(x.n + in.k))
				continue
			}
		case opSubK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a].set(integer(x.n - in.k))
				continue
			}
		case opMulK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a].set(integer(x.n * in.k))
				continue
			}
		case opDivK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a].set(integer(x.n / in.k))
				continue
			}
		case opRemK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a].set(integer(x.n % in.k))
				continue
			}
		case opAndK:
			if x := regs[in.b]; x.o == &intType {
				regs[in.a].set(integer(x.n & in.k))
				continue
			}
		case opCompare:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				regs[in.a].set(boolean(in.rel.holds(x.n, y.n)))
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
		case opUnlessLess:
			if x, y := regs[in.b], regs[in.c]; integers(x, y) {
				if x.n >= y.n {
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
			if m.depth < len(m.frames) && caller.size+callee.size <= len(regs) && !callee.clearsFrame && !m.stop.Load() {
				for i, slot := range in.list {
					regs[caller.size+i].set(regs[slot])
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
				regs[code[pc-1].a].set(result)
				continue
			}

		case opLoopBegin:
			carry(regs, in.list)
			continue
		case opLoopSignal:
			if branch := &code[in.a]; !m.stop.Load() {
				carry(regs, in.list)
				if pc = int(branch.a); in.b == signalBreak {
					pc = int(branch.c)
				}
				continue
			}

		// Only an array has items or bits.
		case opGet:
			switch array, i := regs[in.b].o, regs[in.c]; {
			case indexes(i, len(array.bits)):
				regs[in.a].set(value{array.of, array.bits[i.n]})
				continue
			case indexes(i, len(array.items)):
				regs[in.a].set(array.items[i.n])
				continue
			}
		case opSet:
			switch array, i, v := regs[in.b].o, regs[in.c], regs[in.k]; {
			case v.o == array.of && indexes(i, len(array.bits)):
				array.bits[i.n] = v.n
				regs[in.a].set(void)
				continue
			case indexes(i, len(array.items)):
				array.items[i.n] = v
				regs[in.a].set(void)
				continue
			}
		case opPush:
			switch array, v := regs[in.b].o, regs[in.c]; {
			case v.o == array.of && len(array.bits) < cap(array.bits):
				array.bits = array.bits[:len(array.bits)+1]
				array.bits[len(array.bits)-1] = v.n
				regs[in.a].set(void)
				continue
			case len(array.items) < cap(array.items):
				array.items = array.items[:len(array.items)+1]
				array.items[len(array.items)-1] = v
				regs[in.a].set(void)
				continue
			}
		case opLength:
			if array := regs[in.b].o; array.kind == kindArray {
				regs[in.a].set(integer(int64(array.length())))
				continue
			}
		}
		m.pc = pc
		return
	}
}

// set writes the pointer only if it changes. A slot mostly keeps its type, and
// writing a pointer is slow while Go's collector runs.
func (v *value) set(to value) {
	if v.n = to.n; v.o != to.o {
		v.o = to.o
	}
}

// carry makes moves, each a slot to write and a slot to read.
func carry(regs []value, moves []int32) {
	for i := 1; i < len(moves); i += 2 {
		regs[moves[i-1]].set(regs[moves[i]])
	}
}

func integers(x, y value) bool { return x.o == &intType && y.o == &intType }

func indexes(i value, length int) bool { return i.o == &intType && uint64(i.n) < uint64(length) }

// integerOp is the integer operators that share one case of runFast.
func integerOp(op opcode, x, y int64) int64 {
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
