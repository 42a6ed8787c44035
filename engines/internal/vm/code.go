package vm

// An inst is one compiled instruction. Unless its opcode says otherwise, it
// writes slot a from slots b and c, or from b and the integer k.
type inst struct {
	op      opcode
	rel     relation
	a, b, c int32
	k       int64
	list    []int32 // of slots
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
	opUnlessLess // opUnlessRel for <, which most loops end with
	opUnlessRel  // to a, unless b and c are in the relation
	opUnlessRelK // to a, unless b and k are
	opCall       // function b, with a list that matches its parameters
	opReturn     // b

	// A loop's state lives in the registers that its loop.iter names, and its
	// results in those of its loop.end, so those two have nothing left to do.
	opLoopBegin  // make the moves of a list of pairs
	opLoopSignal // the same, and then give the signal b to the opLoopBranch at a
	opLoopBranch // not run but by a signal: it sends Next to a, and Break to c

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

const (
	signalNext = iota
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
