package tnkvalue

import (
	"encoding/base64"
	"slices"
	"strconv"
	"unicode/utf8"
	"unsafe"
)

// A Bulk carries the bytes of large strings, bytes values, arrays and packed
// lists beside the JSON, which otherwise holds them as base64.
type Bulk interface {
	// Put takes the data of a value of the given kind, and returns the members
	// that say where it is. With inline set the data is written as well.
	Put(kind Kind, data []byte) (members string, inline bool, err error)
	// Get returns a copy of the data that a value's members id, at and size name.
	Get(id string, at, size int64) ([]byte, error)
}

// longText is the length from which a string is offered to the Bulk.
const longText = 64 << 10

// blob writes data after the members before it, and ends the object.
func (w *writer) blob(kind Kind, data []byte) error {
	if kind == KindBytes || kind == KindString { // they count wherever they travel
		if err := w.room(len(data)); err != nil {
			return err
		}
	}
	inline := true
	if w.bulk != nil {
		members, alsoInline, err := w.bulk.Put(kind, data)
		if err != nil {
			return err
		}
		w.put(members)
		inline = alsoInline
	}
	if inline {
		if err := w.room(base64.StdEncoding.EncodedLen(len(data))); err != nil {
			return err
		}
		w.put(`,"base64":"`)
		w.out = append(base64.StdEncoding.AppendEncode(w.out, data), '"')
	}
	w.put("}")
	return nil
}

// longString writes s through the Bulk, and reports false if that has no room for it.
func (w *writer) longString(s string) (bool, error) {
	members, inline, err := w.bulk.Put(KindString, unsafe.Slice(unsafe.StringData(s), len(s)))
	if !inline {
		w.put(`{"kind":"text"` + members + "}")
	}
	return !inline, err
}

func (w *writer) block(kind Kind, b *block, depth int) error {
	elements, rows, _ := measure(b.shape)
	name := "array"
	if kind != KindArray {
		name, rows = "packed", rows+elements // each becomes an object in Python
	}
	if err := w.charge(rows, depth); err != nil {
		return err
	}
	w.put(`{"kind":"` + name + `","dtype":"` + b.dtype.name + `","shape":[`)
	for i, length := range b.shape {
		if i > 0 {
			w.put(",")
		}
		w.out = strconv.AppendInt(w.out, int64(length), 10)
	}
	w.put("]")
	return w.blob(kind, b.data)
}

func (w *writer) table(t *table, depth int) error {
	if err := w.charge(t.len(), depth+1); err != nil {
		return err
	}
	w.put(`{"kind":"table","of":"` + t.row.String() + `"`)
	if t.row == KindDict {
		w.put(`,"keys":`)
		if err := w.array(t.keys, depth); err != nil {
			return err
		}
	}
	w.put(`,"columns":[`)
	for i, column := range t.columns {
		if i > 0 {
			w.put(",")
		}
		if err := w.collection(KindList, column, depth+1); err != nil {
			return err
		}
	}
	w.put("]}")
	return nil
}

// data returns the bytes that a node holds or points to.
func (p *parser) data(n *node) ([]byte, error) {
	if !n.hasSize {
		data, err := base64.StdEncoding.AppendDecode([]byte{}, n.payload)
		if err != nil || n.payload == nil {
			return nil, p.errorf("kind %q needs its data as base64", n.kind)
		}
		return data, nil
	}
	if p.bulk == nil {
		return nil, p.errorf("the data of kind %q is elsewhere", n.kind)
	}
	return p.bulk.Get(n.handle.ID, n.at, n.size)
}

// withData builds the kinds that are made from bytes.
func (p *parser) withData(n *node) (Value, error) {
	data, err := p.data(n)
	switch kind := string(n.kind); {
	case err != nil:
		return Value{}, err
	case kind == "bytes":
		return Bytes(data), nil
	case kind == "pickle":
		return p.unpickle(data, n.depth)
	case kind == "text" && utf8.Valid(data):
		return String(unsafe.String(unsafe.SliceData(data), len(data))), nil
	case kind == "text":
		return Value{}, p.errorf("the string is not UTF-8")
	}
	if n.shape == nil {
		return Value{}, p.errorf("kind %q needs a shape", n.kind)
	}
	shape, err := As[[]int](Value{kind: KindList, ext: n.shape})
	b, ok := newBlock(dtypeNamed(string(n.dtype)), shape, data)
	if err != nil || !ok || (len(shape) == 0 && string(n.kind) == "packed") {
		return Value{}, p.errorf("%d bytes are no %.20q of shape %v", len(data), n.dtype, shape)
	}
	_, rows, _ := measure(shape)
	if err := p.charge(rows, n.depth+max(len(shape)-1, 0)); err != nil {
		return Value{}, err
	}
	if string(n.kind) == "array" {
		return Value{kind: KindArray, ext: b}, nil
	}
	return Value{kind: KindList, ext: b}, nil
}

func (n *node) table() (Value, bool) {
	t := &table{row: Kind(slices.Index(kindNames[:], string(n.dtype))), keys: n.keys}
	for i := 0; n.columns != nil && i < n.columns.len(); i++ {
		column := n.columns.at(i)
		if column.kind != KindList || column.Len() != n.columns.at(0).Len() {
			return Value{}, false
		}
		t.columns = append(t.columns, column.ext.(sequence))
	}
	keyed := t.row == KindDict && t.keys != nil && t.keys.len() == len(t.columns)
	return Value{kind: KindList, ext: t}, len(t.columns) > 0 && (keyed || t.row == KindList || t.row == KindTuple)
}
