package tnkvalue

import (
	"cmp"
	"encoding"
	"math/big"
	"reflect"
	"slices"
	"time"
	"unicode/utf8"
	"unsafe"
)

// worthRemembering is the size from which a container that occurs twice is
// converted once, so that a value that doubles at each level meets a limit fast.
const worthRemembering = 64

// worthPacking is the length from which a slice is held as a block or a table.
const worthPacking = 16

// Of converts a Go value.
func (c Codec) Of(x any) (Value, error) {
	switch x := x.(type) {
	case nil:
		return None(), nil
	case bool:
		return Bool(x), nil
	case int:
		return Int(int64(x)), nil
	case int64:
		return Int(x), nil
	case float64:
		return Float(x), nil
	case string:
		return text(x)
	}
	b := builder{budget: c.budget(), codec: c}
	return b.value(reflect.ValueOf(x), 0)
}

type builder struct {
	budget
	codec Codec
	built map[identity]built

	style    timeStyle
	standIns int // that are being converted
}

type identity struct {
	typ           reflect.Type
	data          unsafe.Pointer
	length, depth int
	style         timeStyle
}

type built struct {
	value    Value
	elements int
}

func text(s string) (Value, error) {
	if !utf8.ValidString(s) {
		return Value{}, mismatchf("the Go string %.40q is not UTF-8, so it is no Python str: pass a []byte", s)
	}
	return String(s), nil
}

func (b *builder) value(x reflect.Value, depth int) (Value, error) {
	for hops := 0; ; hops++ {
		switch x.Kind() {
		case reflect.Interface, reflect.Pointer, reflect.Func:
			if x.IsNil() {
				return None(), nil
			}
		}
		if x.Kind() != reflect.Interface && b.claimed(x.Type()) {
			return b.codec.Host.Value(x.Interface())
		}
		if x.Kind() != reflect.Interface && x.Kind() != reflect.Pointer {
			return b.direct(x, depth)
		}
		if hops > b.maxDepth { // a pointer that leads to itself
			return Value{}, b.charge(0, hops)
		}
		x = x.Elem()
	}
}

func (b *builder) direct(x reflect.Value, depth int) (Value, error) {
	switch t := x.Type(); {
	case t == durationType:
		return duration(time.Duration(x.Int())), nil
	case x.CanInt():
		return Int(x.Int()), nil
	case x.CanUint():
		return unsigned(x.Uint()), nil
	case x.CanFloat():
		return Float(x.Float()), nil
	case x.CanComplex():
		return Value{kind: KindComplex, ext: x.Complex()}, nil
	case t.Kind() == reflect.Bool:
		return Bool(x.Bool()), nil
	case t.Kind() == reflect.String:
		return text(x.String())
	case t == valueType:
		return x.Interface().(Value), nil
	case t == timeType:
		return b.style.value(x.Interface().(time.Time)), nil
	case t == styledType:
		return b.styled(x.Interface().(styled), depth)
	case t.Kind() == reflect.Struct && layoutOf(t).role != roleRecord:
		return b.standIn(x, layoutOf(t).role, depth)
	case t.Kind() == reflect.Struct && isArrayType(t):
		return arrayValue(x)
	case t == bigIntType:
		return BigInt(addressable(x).Addr().Interface().(*big.Int)), nil
	case isTextual(t, marshalerType):
		marshaled, err := addressable(x).Addr().Interface().(encoding.TextMarshaler).MarshalText()
		if err != nil {
			return Value{}, mismatchf("Go %s has no text: %v", t, err)
		}
		return text(string(marshaled))
	case (t.Kind() == reflect.Slice || t.Kind() == reflect.Array) && t.Elem().Kind() == reflect.Uint8:
		return Bytes(addressable(x).Bytes()), nil
	case t.Kind() == reflect.Array:
		return b.items(KindTuple, x, depth)
	case t.Kind() == reflect.Struct:
		return b.once(x, depth, b.record)
	case t.Kind() == reflect.Slice:
		return b.once(x, depth, b.list)
	case t.Kind() == reflect.Map:
		return b.once(x, depth, b.mapping)
	}
	return Value{}, mismatchf("Go %s has no Python form", x.Type())
}

func (b *builder) styled(s styled, depth int) (Value, error) {
	return b.inStyle(s.style, func() (Value, error) {
		if s.columns {
			return b.columns(reflect.ValueOf(s.x), depth)
		}
		return b.within(reflect.ValueOf(&s.x), depth)
	})
}

func (b *builder) once(x reflect.Value, depth int, build func(reflect.Value, int) (Value, error)) (Value, error) {
	id := identity{typ: x.Type(), depth: depth, style: b.style}
	switch {
	case x.Kind() != reflect.Struct:
		id.data, id.length = x.UnsafePointer(), x.Len()
	case x.CanAddr():
		id.data = x.Addr().UnsafePointer()
	default:
		return build(x, depth)
	}
	if known, ok := b.built[id]; ok {
		return known.value, b.charge(known.elements, depth)
	}
	before := b.elements
	v, err := build(x, depth)
	if err == nil && depth > 0 && b.elements-before >= worthRemembering {
		if b.built == nil {
			b.built = map[identity]built{}
		}
		b.built[id] = built{v, b.elements - before}
	}
	return v, err
}

func (b *builder) claimed(t reflect.Type) bool { return b.codec.Host != nil && b.codec.Host.Claims(t) }

// packable reports whether elements of type t can be held as a block.
func (b *builder) packable(t reflect.Type) bool {
	return t.Kind() != reflect.Complex64 && t.Kind() != reflect.Complex128 && !b.claimed(t) && dtypeOf(t) != nil
}

func (b *builder) list(x reflect.Value, depth int) (Value, error) {
	if x.Len() < worthPacking {
		return b.items(KindList, x, depth)
	}
	if b.packable(x.Type().Elem()) {
		return Value{kind: KindList, ext: blockOf(x)}, b.charge(x.Len(), depth)
	}
	if packed := b.ticksOf(x.Type().Elem(), x.Len(), x.Index); packed != nil {
		return Value{kind: KindList, ext: packed}, b.charge(x.Len(), depth)
	}
	if b.codec.isRecord(x.Type().Elem()) {
		if v, ok, err := b.records(x, depth); ok {
			return v, err
		}
	}
	return b.items(KindList, x, depth)
}

func (b *builder) items(kind Kind, x reflect.Value, depth int) (Value, error) {
	if err := b.charge(x.Len(), depth); err != nil {
		return Value{}, err
	}
	items := make(values, x.Len())
	for i := range items {
		var err error
		if items[i], err = b.value(x.Index(i), depth+1); err != nil {
			return Value{}, inside(err, "[%d]", i)
		}
	}
	return Value{kind: kind, ext: items}, nil
}

// mapping converts a map with its keys sorted, so that equal maps give equal dicts.
func (b *builder) mapping(x reflect.Value, depth int) (Value, error) {
	if err := b.charge(x.Len(), depth); err != nil {
		return Value{}, err
	}
	entries := make([]Entry, 0, x.Len())
	for it := x.MapRange(); it.Next(); {
		key, err := b.value(it.Key(), depth+1)
		if err != nil {
			return Value{}, inside(err, "[%s]", "key")
		}
		entry := Entry{Key: key}
		if !isSet(x.Type()) {
			if entry.Value, err = b.value(it.Value(), depth+1); err != nil {
				return Value{}, inside(err, "[%s]", brief(key))
			}
		}
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, func(p, q Entry) int { return compareKeys(p.Key, q.Key) })
	v := Dict(entries...)
	if isSet(x.Type()) {
		return Value{kind: KindSet, ext: v.ext.(*dict).keys}, nil
	}
	return v, nil
}

func compareKeys(p, q Value) int {
	switch {
	case p.kind != q.kind:
		return cmp.Compare(p.kind, q.kind)
	case p.ext != nil || q.ext != nil:
		if p.kind == KindInt {
			return p.bigInt().Cmp(q.bigInt())
		}
		return cmp.Compare(p.String(), q.String())
	case p.kind == KindFloat:
		f, _ := p.Float()
		g, _ := q.Float()
		return cmp.Compare(f, g)
	}
	return cmp.Or(cmp.Compare(int64(p.num), int64(q.num)), cmp.Compare(p.str, q.str))
}

func (b *builder) record(x reflect.Value, depth int) (Value, error) {
	fields := layoutOf(x.Type()).fields
	if len(fields) == 0 && x.NumField() > 0 {
		return Value{}, mismatchf("Go %s has no exported fields, so nothing of it would reach Python", x.Type())
	}
	if err := b.charge(len(fields), depth); err != nil {
		return Value{}, err
	}
	keys, vals := make(values, 0, len(fields)), make(values, 0, len(fields))
	for _, f := range fields {
		content, err := x.FieldByIndexErr(f.index)
		if err != nil || (f.omitEmpty && isEmpty(content)) { // the error is a nil embedded pointer
			continue
		}
		v, err := b.inStyle(f.style, func() (Value, error) { return b.value(content, depth+1) })
		if err != nil {
			return Value{}, inside(err, ".%s", f.key)
		}
		keys, vals = append(keys, String(f.key)), append(vals, v)
	}
	return Value{kind: KindDict, ext: &dict{keys, vals}}, nil
}

func isEmpty(x reflect.Value) bool {
	return x.IsZero() || ((x.Kind() == reflect.Slice || x.Kind() == reflect.Map) && x.Len() == 0)
}

func addressable(x reflect.Value) reflect.Value {
	if x.CanAddr() {
		return x
	}
	clone := reflect.New(x.Type()).Elem()
	clone.Set(x)
	return clone
}

func duration(d time.Duration) Value {
	s := span{int64(d / time.Second), int64(d % time.Second)}
	if s.nanos < 0 {
		s = span{s.seconds - 1, s.nanos + 1e9}
	}
	return Value{kind: KindDuration, ext: s}
}

func (s span) duration() (time.Duration, bool) {
	d := time.Duration(s.seconds)*time.Second + time.Duration(s.nanos)
	return d, duration(d).ext == s
}
