package tnkvalue

import (
	"iter"
	"math"
	"math/big"
	"time"
)

// Kind says which member of the union a [Value] is.
type Kind uint8

// The kinds. The package comment has their Python and Go types.
const (
	KindNone Kind = iota
	KindBool
	KindInt
	KindFloat
	KindComplex
	KindString
	KindBytes
	KindTime
	KindDuration
	KindList
	KindTuple
	KindSet
	KindDict
	KindSlice
	KindEllipsis
	KindHandle
	KindModule
	KindArray

	kindEntry // {"key":…,"value":…} while its dict is being parsed
)

var kindNames = [...]string{
	"None", "bool", "int", "float", "complex", "str", "bytes", "datetime", "timedelta",
	"list", "tuple", "set", "dict", "slice", "ellipsis", "handle", "module", "ndarray",
}

// String returns the kind's Python name.
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		return "invalid"
	}
	return kindNames[k]
}

// A Value is one member of the union. The zero Value is None. A Value shares
// the slices that it is made from, and they must not change afterwards.
type Value struct {
	kind Kind
	num  uint64 // a bool, an int64, a float's bits, or a timeStyle
	str  string // a string, or a module's name
	ext  any    // *big.Int, complex128, []byte, time.Time, span, sequence, *dict or *Handle
}

// A Handle names an object that lives elsewhere.
type Handle struct {
	ID        string
	SessionID string
	Type      string // the name of the object's type
	Repr, Str string // previews, which only plain mode fills in
}

// An Entry is one key and value of a dict.
type Entry struct{ Key, Value Value }

// A sequence is the content of a list, tuple, set or slice.
type sequence interface {
	len() int
	at(i int) Value
}

type values []Value

func (s values) len() int       { return len(s) }
func (s values) at(i int) Value { return s[i] }

type dict struct{ keys, values sequence }

// A span is a duration with Python's range, which is wider than Go's.
type span struct{ seconds, nanos int64 }

// None returns the None value.
func None() Value { return Value{} }

// Bool returns a bool.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, num: 1}
	}
	return Value{kind: KindBool}
}

// Int returns an int.
func Int(n int64) Value { return Value{kind: KindInt, num: uint64(n)} }

// BigInt returns an int of any size.
func BigInt(n *big.Int) Value {
	if n.IsInt64() {
		return Int(n.Int64())
	}
	return Value{kind: KindInt, ext: new(big.Int).Set(n)}
}

func unsigned(n uint64) Value {
	if n <= math.MaxInt64 {
		return Int(int64(n))
	}
	return Value{kind: KindInt, ext: new(big.Int).SetUint64(n)}
}

// Float returns a float with the same bits.
func Float(f float64) Value { return Value{kind: KindFloat, num: math.Float64bits(f)} }

// String returns a str. One that is not UTF-8 cannot be written as JSON.
func String(s string) Value { return Value{kind: KindString, str: s} }

// Bytes returns a bytes value.
func Bytes(b []byte) Value { return Value{kind: KindBytes, ext: b} }

// Time returns a datetime with the instant and offset of t.
func Time(t time.Time) Value { return Value{kind: KindTime, ext: t} }

// List returns a list.
func List(items ...Value) Value { return Value{kind: KindList, ext: values(items)} }

// Tuple returns a tuple.
func Tuple(items ...Value) Value { return Value{kind: KindTuple, ext: values(items)} }

// Dict returns a dict that keeps the order of its entries.
func Dict(entries ...Entry) Value {
	keys, vals := make(values, len(entries)), make(values, len(entries))
	for i, e := range entries {
		keys[i], vals[i] = e.Key, e.Value
	}
	return Value{kind: KindDict, ext: &dict{keys, vals}}
}

// Slice returns the key that Python spells start:stop:step.
func Slice(start, stop, step Value) Value {
	return Value{kind: KindSlice, ext: values{start, stop, step}}
}

// Ellipsis returns the key that Python spells "...".
func Ellipsis() Value { return Value{kind: KindEllipsis} }

// Module returns a reference to the module, or other object, with a dotted name.
func Module(name string) Value { return Value{kind: KindModule, str: name} }

// Value returns h as a member of the union.
func (h Handle) Value() Value { return Value{kind: KindHandle, ext: &h} }

// Kind returns which member of the union v is.
func (v Value) Kind() Kind { return v.kind }

// Bool returns the value of a bool.
func (v Value) Bool() (b, ok bool) { return v.kind == KindBool && v.num != 0, v.kind == KindBool }

// Int returns the value of an int that fits 64 bits. Use [As] for a larger one.
func (v Value) Int() (int64, bool) {
	if v.kind != KindInt || v.ext != nil {
		return 0, false
	}
	return int64(v.num), true
}

// Float returns the value of a float.
func (v Value) Float() (float64, bool) {
	if v.kind != KindFloat {
		return 0, false
	}
	return math.Float64frombits(v.num), true
}

// Text returns the content of a str, or the name of a module.
func (v Value) Text() (string, bool) { return v.str, v.kind == KindString || v.kind == KindModule }

// Bytes returns the content of a bytes value, without copying it.
func (v Value) Bytes() ([]byte, bool) {
	b, ok := v.ext.([]byte)
	return b, ok
}

// Handle returns the handle that v is.
func (v Value) Handle() (Handle, bool) {
	if h, ok := v.ext.(*Handle); ok {
		return *h, true
	}
	return Handle{}, false
}

// Len returns the number of items of a list, tuple, set or slice, of rows of an
// array, or of entries of a dict. It is 0 for other kinds.
func (v Value) Len() int {
	switch content := v.ext.(type) {
	case sequence:
		return content.len()
	case *dict:
		return content.keys.len()
	}
	return 0
}

// Index returns item i of a list, tuple, set, slice or array. It panics if there is none.
func (v Value) Index(i int) Value { return v.ext.(sequence).at(i) }

// Entries ranges over a dict's keys and values in order. It yields nothing for other kinds.
func (v Value) Entries() iter.Seq2[Value, Value] {
	return func(yield func(Value, Value) bool) {
		d, ok := v.ext.(*dict)
		for i := 0; ok && i < d.keys.len(); i++ {
			ok = yield(d.keys.at(i), d.values.at(i))
		}
	}
}

// Handles ranges over the handles in v, at any depth.
func (v Value) Handles() iter.Seq[Handle] {
	return func(yield func(Handle) bool) { eachHandle(v.ext, yield) }
}

func eachHandle(content any, yield func(Handle) bool) bool {
	switch content := content.(type) {
	case *Handle:
		return yield(*content)
	case *dict:
		return eachHandle(content.keys, yield) && eachHandle(content.values, yield)
	case *block, *ticks:
	case *table:
		for _, column := range content.columns {
			if !eachHandle(column, yield) {
				return false
			}
		}
	case sequence:
		for i := range content.len() {
			if !eachHandle(content.at(i).ext, yield) {
				return false
			}
		}
	}
	return true
}

// typeName returns the Python name of v's type.
func (v Value) typeName() string {
	if h, ok := v.ext.(*Handle); ok && h.Type != "" {
		return h.Type
	}
	return v.kind.String()
}

func (v Value) bigInt() *big.Int {
	if n, ok := v.ext.(*big.Int); ok {
		return new(big.Int).Set(n)
	}
	return big.NewInt(int64(v.num))
}
