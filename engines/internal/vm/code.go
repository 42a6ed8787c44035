package vm

// An inst is one compiled instruction. Unless its opcode says otherwise, it
// writes slot a from slots b and c, or from b and the integer k. A list is the
// k slots whose numbers start at lists[c].
type inst struct {
	op      opcode
	rel     relation
	a, b, c int32
	k       int64
}

type opcode uint8

const (
	opMove  opcode = iota
	opInt          // k
	opConst        // consts[b]
	opCheck        // fail if slot b, which is register k, was never written
	opLoad         // cell b, or void

	opAdd
	opSub
	opMul
	opDiv
	opRem
	opAnd
	opOr
	opXor
	opShl
	opShr
	opLogic // and, or
	opAddK
	opSubK
	opMulK
	opDivK
	opRemK
	opAndK
	opCompare

	opJump       // to a
	opUnless     // to a, unless b is true
	opUnlessRel  // to a, unless b and c are in the relation
	opUnlessRelK // to a, unless b and k are
	opCall       // function b, with a list that matches its parameters
	opReturn     // b

	opLoopBegin  // the frame at b takes a list as its state
	opLoopIter   // a list takes the state of the frame at b
	opLoopSignal // the frame at b takes the signal rel and a list, then to a
	opLoopBranch // to a if the signal of the frame at b is Next, and else to c
	opLoopEnd    // a list takes the values that the frame at b ended with

	// BoxCalls on slot b with the slots c and k, which are quick if b is an array.
	opGet
	opSet
	opPush
	opLength

	opGeneral // whatever its site's instruction does, with a list
	opEvent   // the event b, with a list
)

// A relation is the set of outcomes for which a comparison is true.
type relation uint8

const (
	less relation = 1 << iota
	equal
	greater
)

// The signals, as a loop's frame holds them in its first slot. Its state follows.
const (
	signalNext relation = iota
	signalBreak
)

var relations = map[string]relation{
	"==": equal, "!=": less | greater, "<": less, "<=": less | equal, ">": greater, ">=": greater | equal,
}

func (r relation) holds(x, y int64) bool { return r>>((bit(x >= y)+bit(x > y))&3)&1 != 0 }

var (
	operators = map[string]opcode{
		"+": opAdd, "-": opSub, "*": opMul, "/": opDiv, "%": opRem, "&": opAnd, "|": opOr, "^": opXor,
		"<<": opShl, ">>": opShr, "and": opLogic, "or": opLogic,
	}
	withConstant = map[opcode]opcode{opAdd: opAddK, opSub: opSubK, opMul: opMulK, opDiv: opDivK, opRem: opRemK, opAnd: opAndK}
)

type signature struct {
	method string
	args   int // with the receiver
}

var arrayCalls = map[signature]opcode{
	{"get", 2}: opGet, {"set", 3}: opSet, {"push", 2}: opPush,
	{"length", 1}: opLength, {"len", 1}: opLength, {"size", 1}: opLength,
}
