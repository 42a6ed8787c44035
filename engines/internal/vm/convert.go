package vm

import (
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// valueOf converts a call's argument, or what a host's session has returned.
func (m *machine) valueOf(v tnkvalue.Value, from Session) (out value, err error) {
	if out, ok := scalar(v); ok {
		return out, nil
	}
	switch v.Kind() {
	case tnkvalue.KindString:
		if text, _ := v.Text(); utf8.ValidString(text) {
			return m.newString(text)
		}
	case tnkvalue.KindBytes:
		data, _ := v.Bytes()
		if out, err = m.newArray(len(data)); err == nil {
			for i, b := range data {
				out.o.items[i] = integer(int64(b))
			}
		}
		return out, err
	case tnkvalue.KindList, tnkvalue.KindTuple, tnkvalue.KindSet:
		out, err = m.newArray(v.Len())
		for i := 0; i < v.Len() && err == nil; i++ {
			out.o.items[i], err = m.valueOf(v.Index(i), from)
		}
		return out, err
	case tnkvalue.KindDict:
		return m.mapOf(v, from)
	case tnkvalue.KindHandle:
		if handle, _ := v.Handle(); from != nil {
			return m.adopt(from, handle)
		}
	}
	return void, fault.New(fault.Type, "Nyash has no value for the %s %.60s", v.Kind(), v)
}

func (m *machine) mapOf(dict tnkvalue.Value, from Session) (value, error) {
	out, err := m.newTable(kindMap, ir.TypeMap)
	for k, v := range dict.Entries() {
		var key, item value
		var text string
		if err == nil {
			key, err = m.valueOf(k, from)
		}
		if err == nil {
			text, err = m.text(key)
		}
		if err == nil {
			item, err = m.valueOf(v, from)
		}
		if err == nil {
			err = m.store(out.o, text, item)
		}
		if err != nil {
			return void, err
		}
	}
	if err == nil && len(out.o.fields) < dict.Len() {
		err = fault.New(fault.Type, "two keys of a map have the same text")
	}
	return out, err
}

// An export copies values for one session of a host.
type export struct {
	m    *machine
	to   Session
	left int // bytes; arrays that share their parts are larger as a copy
}

func (e *export) list(items []value, depth int) (list []tnkvalue.Value, err error) {
	if e.left -= 3 * valueSize * len(items); e.left < 0 {
		return nil, e.m.outOfMemory()
	}
	list = make([]tnkvalue.Value, len(items))
	for i := 0; i < len(items) && err == nil; i++ {
		list[i], err = e.value(items[i], depth)
	}
	return list, err
}

func (e *export) value(v value, depth int) (tnkvalue.Value, error) {
	switch v.o.kind {
	case kindVoid:
		return tnkvalue.None(), nil
	case kindInt:
		return tnkvalue.Int(v.n), nil
	case kindFloat:
		return tnkvalue.Float(v.float()), nil
	case kindBool:
		return tnkvalue.Bool(v.n != 0), nil
	case kindString:
		return tnkvalue.String(v.o.text), nil
	case kindArray, kindMap, kindUser:
		return e.container(v.o, depth)
	case kindForeign:
		if v.o.remote.session == e.to {
			return v.o.remote.handle.Value(), nil
		}
	}
	return tnkvalue.None(), fault.New(fault.Type, "a %s cannot be passed there", v.typeName())
}

func (e *export) container(o *object, depth int) (tnkvalue.Value, error) {
	if err := e.m.descend(depth); err != nil {
		return tnkvalue.None(), err
	}
	if o.kind == kindArray {
		items, err := e.list(o.values(), depth+1)
		return tnkvalue.List(items...), err
	}
	keys := o.keys()
	fields := make([]value, len(keys))
	for i, key := range keys {
		fields[i] = o.fields[key]
	}
	items, err := e.list(fields, depth+1)
	entries := make([]tnkvalue.Entry, len(items))
	for i, item := range items {
		entries[i] = tnkvalue.Entry{Key: tnkvalue.String(keys[i]), Value: item}
	}
	return tnkvalue.Dict(entries...), err
}

// An encoding is the way in which appendJSON writes.
type encoding struct {
	limit  int  // on the length of the output
	copies bool // hosts are asked for the content of their objects
	depth  int
}

// boxKey marks an object that stands for a value that plain JSON has no form for.
const boxKey = "$box"

func openBox(dst []byte, v value) []byte {
	return rawjson.AppendText(append(dst, `{"`+boxKey+`":`...), v.typeName())
}

func (e encoding) fits(size int) error {
	if size > e.limit {
		return fault.New(fault.Limit, "the result is longer than the limit of %d bytes", e.limit)
	}
	return nil
}

// appendJSON appends v as plain JSON.
func (m *machine) appendJSON(dst []byte, v value, e encoding) (_ []byte, err error) {
	if err := e.fits(len(dst) + len(v.o.text)); err != nil {
		return dst, err
	}
	switch v.o.kind {
	case kindVoid:
		return append(dst, "null"...), nil
	case kindInt:
		return strconv.AppendInt(dst, v.n, 10), nil
	case kindBool:
		return strconv.AppendBool(dst, v.n != 0), nil
	case kindString:
		dst = rawjson.AppendText(dst, v.o.text)
		return dst, e.fits(len(dst))
	case kindFloat:
		if f := v.float(); !math.IsNaN(f - f) {
			return append(dst, tnkvalue.Float(f).String()...), nil
		}
		return append(openBox(dst, v), `,"value":"`+floatText(v.float())+`"}`...), nil
	case kindArray, kindMap, kindUser:
		if err := m.descend(e.depth + 2); err != nil { // which leaves room for what holds the value
			return dst, err
		}
		e.depth++
		if v.is(kindArray) {
			return m.appendArray(dst, v.o, e)
		}
		return m.appendTable(dst, v, e)
	case kindForeign:
		if e.copies {
			return m.appendRemote(dst, v, e)
		}
	}
	return append(openBox(dst, v), '}'), nil
}

func (m *machine) appendArray(dst []byte, array *object, e encoding) (_ []byte, err error) {
	dst = append(dst, '[')
	for i := 0; i < array.length() && err == nil; i++ {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst, err = m.appendJSON(dst, array.at(i), e)
	}
	return append(dst, ']'), err
}

func (m *machine) appendTable(dst []byte, v value, e encoding) (_ []byte, err error) {
	if err := e.fits(len(dst) + len(`"":0,`)*len(v.o.fields)); err != nil {
		return dst, err
	}
	closing := "}"
	if _, ambiguous := v.o.fields[boxKey]; ambiguous || v.is(kindUser) {
		dst, closing = append(openBox(dst, v), `,"value":`...), "}}"
		e.depth++
	}
	dst = append(dst, '{')
	for i, key := range v.o.keys() {
		if i > 0 {
			dst = append(dst, ',')
		}
		if err = e.fits(len(dst) + len(key)); err == nil {
			dst, err = m.appendJSON(append(rawjson.AppendText(dst, key), ':'), v.o.fields[key], e)
		}
		if err != nil {
			return dst, err
		}
	}
	return append(dst, closing...), nil
}
