package tnkvalue

import (
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"math"
	"math/big"
	"slices"
	"sync"
	"unicode/utf8"
)

// The opcodes that CPython's pickler writes for builtin values in protocol 4, without a memo.
const (
	opProtocol, opFrame, opMark, opStop     = 0x80, 0x95, '(', '.'
	opNone, opTrue, opFalse, opFloat        = 'N', 0x88, 0x89, 'G'
	opUint8, opUint16, opInt32              = 'K', 'M', 'J'
	opLong1, opLong4                        = 0x8a, 0x8b
	opText1, opText4, opText8               = 0x8c, 'X', 0x8d
	opBytes1, opBytes4, opBytes8            = 'C', 'B', 0x8e
	opList, opAppend, opAppends             = ']', 'a', 'e'
	opDict, opSetItem, opSetItems           = '}', 's', 'u'
	opSet, opAddItems, opFrozenSet          = 0x8f, 0x90, 0x91
	opTuple0, opTuple1, opTuple2, opTuple3  = ')', 0x85, 0x86, 0x87
	opTuple                                 = 't'
	longestInterned, slabLength, keptValues = 32, 256, 4096
)

// operandBytes is the size of the little-endian number that follows an opcode.
var operandBytes = [256]int{
	opProtocol: 1, opFrame: 8, opFloat: 8, opUint8: 1, opUint16: 2, opInt32: 4, opLong1: 1, opLong4: 4,
	opText1: 1, opText4: 4, opText8: 8, opBytes1: 1, opBytes4: 4, opBytes8: 8,
}

// An unpickler reads such a pickle. It knows no opcode that names a class or runs code.
type unpickler struct {
	budget budget
	depth  int // at which the value stands

	stack   values
	levels  []int // of containers in each value on the stack
	marks   []int
	highest int    // that the stack has been
	slab    values // from which short containers are cut

	// Rows repeat their keys, so recent short strings and lists of keys are shared.
	texts [512]string
	keys  [32]*values
}

// A pickled is a container, with the lists that its content grows in.
type pickled struct {
	dict
	items values
}

var seed = maphash.MakeSeed()

var unpicklers = sync.Pool{New: func() any { return new(unpickler) }}

// Unpickle reads a pickle of builtin values, as a worker with the feature frames
// writes them: protocol 4, without a memo. The value does not refer to data.
func (c Codec) Unpickle(data []byte) (Value, error) {
	b := c.budget()
	return b.unpickle(data, 0)
}

func (b *budget) unpickle(data []byte, depth int) (Value, error) {
	u := unpicklers.Get().(*unpickler)
	u.budget, u.depth = *b, depth
	v, err := u.run(data)
	*b = u.budget
	if cap(u.stack) <= keptValues {
		clear(u.stack[:u.highest])
		u.stack, u.levels, u.marks, u.highest, u.slab = u.stack[:0], u.levels[:0], u.marks[:0], 0, nil
		unpicklers.Put(u)
	}
	return v, err
}

var errPickle = fmt.Errorf("%w: it is no pickle of builtin values", ErrSyntax)

func (u *unpickler) run(data []byte) (Value, error) {
	for len(data) > 0 && len(data) > operandBytes[data[0]] {
		op, size := data[0], operandBytes[data[0]]
		var n uint64
		for i := size; i > 0; i-- {
			n = n<<8 | uint64(data[i])
		}
		operand := data[1 : 1+size]
		data = data[1+size:]

		var err error
		switch op {
		case opProtocol, opFrame:
		case opStop:
			if len(u.stack) != 1 || len(u.marks)+len(data) > 0 {
				return Value{}, errPickle
			}
			return u.stack[0], nil
		case opMark:
			if u.marks = append(u.marks, len(u.stack)); len(u.marks) > u.budget.maxDepth {
				err = u.budget.charge(0, len(u.marks))
			}
		case opNone:
			err = u.push(None())
		case opTrue, opFalse:
			err = u.push(Bool(op == opTrue))
		case opUint8, opUint16, opInt32:
			err = u.push(Int(int64(int32(n))))
		case opFloat:
			err = u.push(Float(math.Float64frombits(binary.BigEndian.Uint64(operand))))
		case opLong1, opLong4, opText1, opText4, opText8, opBytes1, opBytes4, opBytes8:
			if n > uint64(len(data)) {
				return Value{}, errPickle
			}
			err, data = u.sized(op, data[:n]), data[n:]
		default:
			err = u.container(op)
		}
		if err != nil {
			return Value{}, err
		}
	}
	return Value{}, errPickle
}

func (u *unpickler) push(v Value) error {
	u.stack, u.levels = append(u.stack, v), append(u.levels, 0)
	if u.highest = max(u.highest, len(u.stack)); len(u.stack) > keptValues && len(u.stack)/2 > u.budget.maxElements { // before they are charged to a container
		return u.budget.charge(len(u.stack), 0)
	}
	return nil
}

// sized pushes a value that comes with its length.
func (u *unpickler) sized(op byte, data []byte) error {
	switch op {
	case opBytes1, opBytes4, opBytes8:
		return u.push(Bytes(append([]byte{}, data...)))
	case opLong1, opLong4:
		return u.push(twosComplement(data))
	}
	var fresh string
	text := &fresh
	if len(data) > 0 && len(data) <= longestInterned {
		text = &u.texts[maphash.Bytes(seed, data)%uint64(len(u.texts))]
	}
	if *text != string(data) {
		if !utf8.Valid(data) {
			return fmt.Errorf("%w: a pickled string is not UTF-8", ErrSyntax)
		}
		*text = string(data)
	}
	return u.push(String(*text))
}

func twosComplement(data []byte) Value {
	negative := len(data) > 0 && data[len(data)-1] >= 0x80
	if len(data) <= 8 {
		var n int64
		if negative {
			n = -1
		}
		for _, b := range slices.Backward(data) {
			n = n<<8 | int64(b)
		}
		return Int(n)
	}
	digits := slices.Clone(data)
	slices.Reverse(digits)
	n := new(big.Int).SetBytes(digits)
	if negative {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	return BigInt(n)
}

// container carries out an opcode that makes a container, fills one, or both.
func (u *unpickler) container(op byte) error {
	kind, from, isNew := KindList, len(u.stack), true
	switch op {
	case opList:
	case opDict:
		kind = KindDict
	case opSet:
		kind = KindSet
	case opTuple0:
		kind = KindTuple
	case opTuple1, opTuple2, opTuple3:
		kind, from = KindTuple, from-int(op-opTuple1)-1
	case opTuple:
		kind, from = KindTuple, u.popMark()
	case opFrozenSet:
		kind, from = KindSet, u.popMark()
	case opAppend:
		from, isNew = from-1, false
	case opAppends:
		from, isNew = u.popMark(), false
	case opAddItems:
		kind, from, isNew = KindSet, u.popMark(), false
	case opSetItem:
		kind, from, isNew = KindDict, from-2, false
	case opSetItems:
		kind, from, isNew = KindDict, u.popMark(), false
	default:
		return errPickle
	}
	at := from
	if !isNew {
		at--
	}
	if at < 0 || (len(u.marks) > 0 && at < u.marks[len(u.marks)-1]) || (!isNew && u.stack[at].kind != kind) {
		return errPickle
	}
	v, levels := Value{kind: kind}, 1
	if !isNew {
		v, levels = u.stack[at], u.levels[at]
	}
	for _, inner := range u.levels[from:] {
		levels = max(levels, inner+1)
	}
	v, err := u.fill(v, u.stack[from:], u.depth+levels-1)
	u.stack, u.levels = u.stack[:at], u.levels[:at]
	if err == nil {
		err = u.push(v)
		u.levels[at] = levels
	}
	return err
}

func (u *unpickler) popMark() int {
	if len(u.marks) == 0 {
		return -1
	}
	mark := u.marks[len(u.marks)-1]
	u.marks = u.marks[:len(u.marks)-1]
	return mark
}

var emptyDict = &dict{values{}, values{}}

// fill returns a container with more content, which for a dict is keys and values in turn.
func (u *unpickler) fill(v Value, more values, depth int) (Value, error) {
	step := 1
	if v.kind == KindDict {
		step = 2
	}
	if len(more)%step != 0 {
		return v, errPickle
	}
	if err := u.budget.charge(len(more)/step, depth); err != nil {
		return v, err
	}
	switch content := v.ext.(type) {
	case *values:
		*content = append(*content, more...)
	case *dict:
		if content != emptyDict {
			keys, vals := *content.keys.(*values), content.values.(*values)
			for pair := range slices.Chunk(more, 2) { // shared keys have no room to spare, so this copies them
				keys, *vals = append(keys, pair[0]), append(*vals, pair[1])
			}
			content.keys = &keys
		} else if len(more) > 0 {
			p := &pickled{items: u.cut(more[1:], 2)}
			p.keys, p.values = u.sharedKeys(more), &p.items
			v.ext = &p.dict
		}
	default:
		if v.ext = values(nil); v.kind == KindDict {
			v.ext = emptyDict
		} else if len(more) > 0 {
			items := u.cut(more, 1)
			v.ext = &items
		}
	}
	return v, nil
}

// cut copies every step-th value.
func (u *unpickler) cut(from values, step int) values {
	n := (len(from) + step - 1) / step
	if n > len(u.slab) {
		u.slab = make(values, max(n, min(u.budget.elements, slabLength)))
	}
	to := u.slab[:n:n]
	u.slab = u.slab[n:]
	for i := range to {
		to[i] = from[i*step]
	}
	return to
}

// sharedKeys returns the keys among keys and values in turn.
func (u *unpickler) sharedKeys(pairs values) *values {
	known := &u.keys[(len(pairs)/2+7*len(pairs[0].str))%len(u.keys)]
	same := *known != nil && 2*len(**known) == len(pairs)
	for i := 0; same && i < len(pairs); i += 2 {
		same = pairs[i].kind == KindString && pairs[i].str == (**known)[i/2].str
	}
	if !same {
		keys, memorable := make(values, len(pairs)/2), len(pairs) <= slabLength
		for i := range keys {
			keys[i] = pairs[2*i]
			memorable = memorable && keys[i].kind == KindString && len(keys[i].str) <= slabLength
		}
		if !memorable {
			return &keys
		}
		*known = &keys
	}
	return *known
}
