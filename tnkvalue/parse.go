package tnkvalue

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"slices"
)

// UnmarshalJSON reads any form that [Codec.Append] writes.
func (v *Value) UnmarshalJSON(data []byte) error {
	parsed, rest, err := Codec{}.Parse(data)
	if err != nil {
		return err
	}
	if len(rest) > 0 {
		return (&scanner{pos: len(data) - len(rest)}).errorf("text follows the value")
	}
	*v = parsed
	return nil
}

// Parse reads the value at the start of data and returns what follows it. The
// value does not refer to data.
func (c Codec) Parse(data []byte) (v Value, rest []byte, err error) {
	p := parser{scanner: scanner{data: data}, budget: c.budget(), bulk: c.Bulk}
	if v, err = p.value(0); err != nil {
		return Value{}, nil, err
	}
	p.peek()
	return v, data[p.pos:], nil
}

type parser struct {
	scanner
	budget
	bulk    Bulk
	objects int // how many are open
}

// A node is the members of a JSON object, which may come in any order.
type node struct {
	kind, payload          []byte // payload is hex, bits, base64 or a module's name
	handle                 Handle
	value, key             Value
	bounds                 [3]Value
	items, keys, values    sequence
	seconds, nanos, offset int64
	hasValue, hasKey       bool
	hasSeconds, hasOffset  bool

	dtype          []byte // or what the elements of a table or of ticks are
	unit           []byte
	zone           string
	offsets        sequence
	shape, columns sequence
	at, size       int64
	hasSize        bool
	depth          int
}

func (p *parser) value(depth int) (Value, error) {
	v, err := p.valueOrEntry(depth)
	if v.kind == kindEntry {
		return Value{}, p.errorf(`an object has no "kind"`)
	}
	return v, err
}

func (p *parser) valueOrEntry(depth int) (Value, error) {
	switch p.peek() {
	case '[':
		items, err := p.array(depth, p.value)
		return Value{kind: KindList, ext: items}, err
	case '{':
		return p.object(depth)
	}
	return p.scalar()
}

func (p *parser) array(depth int, item func(int) (Value, error)) (sequence, error) {
	if !p.accept('[') {
		return nil, p.errorf("want an array")
	}
	var items values
	for {
		more, err := p.more(len(items) == 0, ']')
		if err != nil {
			return nil, err
		}
		if !more {
			return items, p.charge(0, depth)
		}
		if err := p.charge(1, depth); err != nil {
			return nil, err
		}
		v, err := item(depth + 1)
		if err != nil {
			return nil, err
		}
		items = append(items, v)
	}
}

// items reads a member that is an array, or a list in one of its denser forms.
func (p *parser) items(depth int, item func(int) (Value, error)) (sequence, error) {
	if p.peek() != '{' {
		return p.array(depth, item)
	}
	v, err := p.value(depth)
	if err == nil && v.kind != KindList {
		err = p.errorf("want a list")
	}
	items, _ := v.ext.(sequence)
	return items, err
}

func (p *parser) object(depth int) (Value, error) {
	if p.objects++; p.objects > 2*p.maxDepth+2 { // a level of a tagged dict takes two
		return Value{}, p.charge(0, p.maxDepth)
	}
	p.pos++
	n := node{depth: depth}
	for first := true; ; first = false {
		more, err := p.more(first, '}')
		if err != nil {
			return Value{}, err
		}
		if !more {
			p.objects--
			return p.build(&n)
		}
		name, err := p.key()
		if err == nil {
			err = p.member(&n, name, depth)
		}
		if err != nil {
			return Value{}, err
		}
	}
}

func (p *parser) member(n *node, name []byte, depth int) (err error) {
	switch string(name) {
	case "kind":
		n.kind, err = p.quoted()
	case "hex", "bits", "base64", "module":
		n.payload, err = p.quoted()
	case "value":
		n.value, err = p.value(depth)
		n.hasValue = true
	case "key":
		n.key, err = p.value(depth)
		n.hasKey = true
	case "items":
		n.items, err = p.items(depth, p.valueOrEntry)
	case "counts":
		n.items, err = p.items(depth, p.value)
	case "offsets":
		n.offsets, err = p.items(depth, p.value)
	case "unit":
		n.unit, err = p.quoted()
	case "zone":
		n.zone, err = p.text()
	case "dtype", "of":
		n.dtype, err = p.quoted()
	case "shape":
		n.shape, err = p.array(depth, p.value)
	case "columns":
		n.columns, err = p.array(depth, p.value)
	case "at":
		n.at, err = p.integer(0, 1<<62)
	case "size":
		n.size, err = p.integer(0, 1<<62)
		n.hasSize = true
	case "keys":
		before := p.elements
		if n.keys, err = p.items(depth, p.value); err == nil {
			p.elements = max(before, p.elements-n.keys.len()) // an entry counts once
		}
	case "values":
		n.values, err = p.items(depth, p.value)
	case "start", "stop", "step":
		if err = p.charge(1, depth); err == nil {
			n.bounds[slices.Index([]string{"start", "stop", "step"}, string(name))], err = p.value(depth + 1)
		}
	case "id":
		n.handle.ID, err = p.text()
	case "type":
		n.handle.Type, err = p.text()
	case "repr":
		n.handle.Repr, err = p.text()
	case "str":
		n.handle.Str, err = p.text()
	case "session_id":
		n.handle.SessionID, err = p.text()
	case "seconds":
		n.seconds, err = p.integer(-1<<62, 1<<62)
		n.hasSeconds = true
	case "nanos":
		n.nanos, err = p.integer(0, 1e9-1)
	case "offset":
		n.offset, err = p.integer(-86399, 86399)
		n.hasOffset = true
	default:
		err = p.skip(p.maxDepth)
	}
	return err
}

func (p *parser) text() (string, error) {
	content, err := p.quoted()
	return string(content), err
}

func (p *parser) integer(least, most int64) (int64, error) {
	v, err := p.scalar()
	n, ok := v.Int()
	if err == nil && (!ok || n < least || n > most) {
		err = p.errorf("want an integer from %d to %d", least, most)
	}
	return n, err
}

func (p *parser) build(n *node) (Value, error) {
	var v Value
	var ok bool
	switch string(n.kind) {
	case "":
		if !n.hasKey || !n.hasValue {
			return Value{}, p.errorf(`an object has no "kind"`)
		}
		return Value{kind: kindEntry, ext: Entry{n.key, n.value}}, nil
	case "value":
		v, ok = n.value, n.hasValue && n.value.kind <= KindString
	case "handle":
		v, ok = n.handle.Value(), n.handle.ID != ""
	case "module":
		v, ok = Module(string(n.payload)), n.payload != nil
	case "list":
		v, ok = n.collection(KindList)
	case "tuple":
		v, ok = n.collection(KindTuple)
	case "set":
		v, ok = n.collection(KindSet)
	case "dict":
		v, ok = n.dict()
	case "table":
		v, ok = n.table()
	case "bytes", "text", "packed", "array", "pickle":
		return p.withData(n)
	case "int", "float", "complex":
		v, ok = n.encoded()
	case "times":
		v, ok = n.ticks()
	case "datetime", "date":
		v, ok = n.datetime(), n.hasSeconds
	case "timedelta":
		v, ok = Value{kind: KindDuration, ext: span{n.seconds, n.nanos}}, n.hasSeconds
	case "slice":
		v, ok = Slice(n.bounds[0], n.bounds[1], n.bounds[2]), true
	case "ellipsis":
		v, ok = Ellipsis(), true
	default:
		return Value{}, p.errorf("unknown kind %.40q", n.kind)
	}
	if !ok {
		return Value{}, p.errorf("a member of kind %q is missing or wrong", n.kind)
	}
	return v, nil
}

func isEntry(v Value) bool { return v.kind == kindEntry }

func (n *node) collection(kind Kind) (Value, bool) {
	listed, _ := n.items.(values)
	return Value{kind: kind, ext: n.items}, n.items != nil && !slices.ContainsFunc(listed, isEntry)
}

func (n *node) dict() (Value, bool) {
	if n.keys != nil && n.values != nil {
		return Value{kind: KindDict, ext: &dict{n.keys, n.values}}, n.keys.len() == n.values.len()
	}
	listed, ok := n.items.(values)
	entries := make([]Entry, len(listed))
	for i := 0; ok && i < len(listed); i++ {
		entries[i], ok = listed[i].ext.(Entry)
	}
	return Dict(entries...), ok
}

func (n *node) encoded() (Value, bool) {
	if string(n.kind) == "int" {
		if large, ok := new(big.Int).SetString(string(n.payload), 16); ok {
			return BigInt(large), true
		}
		return Value{}, false
	}
	bits, err := hex.AppendDecode(nil, n.payload)
	part := func(i int) float64 { return math.Float64frombits(binary.BigEndian.Uint64(bits[8*i:])) }
	switch {
	case err == nil && len(bits) == 8 && string(n.kind) == "float":
		return Float(part(0)), true
	case err == nil && len(bits) == 16 && string(n.kind) == "complex":
		return Value{kind: KindComplex, ext: complex(part(0), part(1))}, true
	}
	return Value{}, false
}
