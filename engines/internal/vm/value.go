package vm

import (
	"math"
	"strconv"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

type kind uint8

const (
	kindVoid kind = iota
	kindInt
	kindFloat
	kindBool
	kindString
	kindArray
	kindMap
	kindConsole
	kindUser
	kindForeign
	kinds
)

// A value is what a register holds. A scalar points at the one object of its
// type and keeps its bits in n, so that it costs no allocation and its type is
// one comparison. The zero value is a register that nothing has written.
type value struct {
	o *object
	n int64
}

type object struct {
	kind   kind
	shared bool             // it belongs to a program, so a call neither marks nor counts it
	mark   uint32           // the last marking that reached it
	text   string           // of a string; the type's name in other objects
	fields map[string]value // of a map or a user box
	remote *remote

	// An array has items, or is packed: it has only the bits of scalars of one
	// type, which take half the room and give Go's collector nothing to scan.
	items []value
	bits  []int64
	of    *object // their type, if it is packed
}

var (
	voidType  = object{kind: kindVoid, shared: true, text: ir.TypeVoid}
	intType   = object{kind: kindInt, shared: true, text: ir.TypeInt}
	floatType = object{kind: kindFloat, shared: true, text: ir.TypeFloat}
	boolType  = object{kind: kindBool, shared: true, text: ir.TypeBool}

	void = value{o: &voidType}
)

func integer(n int64) value { return value{&intType, n} }

func float(f float64) value { return value{&floatType, int64(math.Float64bits(f))} }

func bit(b bool) (n uint8) {
	if b {
		n = 1
	}
	return n
}

func boolean(b bool) value { return value{&boolType, int64(bit(b))} }

func sharedString(text string) value {
	return value{o: &object{kind: kindString, shared: true, text: text}}
}

// scalar converts void, a bool, a float or an int that fits.
func scalar(v tnkvalue.Value) (_ value, ok bool) {
	if n, ok := v.Int(); ok {
		return integer(n), true
	}
	if f, ok := v.Float(); ok {
		return float(f), true
	}
	if b, ok := v.Bool(); ok {
		return boolean(b), true
	}
	return void, v.Kind() == tnkvalue.KindNone
}

func (v value) is(k kind) bool { return v.o.kind == k }

func (v value) float() float64 { return math.Float64frombits(uint64(v.n)) }

func (v value) typeName() string {
	if v.is(kindString) {
		return ir.TypeString
	}
	return v.o.text
}

func (v value) truth() (bool, error) {
	switch v.o.kind {
	case kindInt, kindBool:
		return v.n != 0, nil
	case kindFloat:
		return v.float() != 0, nil
	case kindString:
		return v.o.text != "", nil
	}
	return false, fault.New(fault.Type, "%s is neither true nor false", v.typeName())
}

func (v value) equal(w value) bool {
	switch {
	case v.is(kindInt) && w.is(kindFloat):
		f := w.float()
		return f == float64(v.n) && f < 1<<63 && int64(f) == v.n
	case v.is(kindFloat) && w.is(kindInt):
		return w.equal(v)
	case v.is(kindFloat) && w.is(kindFloat):
		return v.float() == w.float()
	case v.is(kindString) && w.is(kindString):
		return v.o.text == w.o.text
	}
	return v == w
}

// appendText appends the text form of v. It gives up past the memory limit,
// since arrays that share their parts can have a text of any length.
func (m *machine) appendText(dst []byte, v value, depth int) (_ []byte, err error) {
	if len(dst) > m.Limits.Memory {
		return nil, m.outOfMemory()
	}
	switch v.o.kind {
	case kindInt:
		return strconv.AppendInt(dst, v.n, 10), nil
	case kindBool:
		return strconv.AppendBool(dst, v.n != 0), nil
	case kindFloat:
		return append(dst, floatText(v.float())...), nil
	case kindMap:
		return append(dst, "MapBox(size="+strconv.Itoa(len(v.o.fields))+")"...), nil
	case kindArray:
		if err = m.descend(depth); err == nil {
			dst, err = m.appendItems(append(dst, '['), v.o, ", ", depth+1)
		}
		return append(dst, ']'), err
	case kindForeign:
		text, err := m.remoteText(v)
		return append(dst, text...), err
	}
	return append(dst, v.o.text...), nil
}

func (m *machine) appendItems(dst []byte, array *object, separator string, depth int) (_ []byte, err error) {
	for i := 0; i < array.length() && err == nil; i++ {
		if i > 0 {
			dst = append(dst, separator...)
		}
		dst, err = m.appendText(dst, array.at(i), depth)
	}
	return dst, err
}

func (m *machine) text(v value) (string, error) {
	if v.is(kindString) {
		return v.o.text, nil
	}
	text, err := m.appendText(nil, v, 0)
	return string(text), err
}

func floatText(f float64) string {
	switch {
	case math.IsInf(f, 1):
		return "inf"
	case math.IsInf(f, -1):
		return "-inf"
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

// descend is asked before a walk enters a container.
func (m *machine) descend(depth int) error {
	if depth >= tnkvalue.DefaultMaxDepth {
		return fault.New(fault.Limit, "a value holds itself, or is nested deeper than %d", depth)
	}
	return m.interrupted()
}
