package tnkvalue

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
)

// Into converts v and stores it where dst, a pointer, points. After an error
// the destination may be partly written.
func (c Codec) Into(v Value, dst any) error {
	switch dst := dst.(type) {
	case *float64:
		if f, ok := v.Float(); ok && dst != nil {
			*dst = f
			return nil
		}
	case *string:
		if v.kind == KindString && dst != nil {
			*dst = v.str
			return nil
		}
	}
	target := reflect.ValueOf(dst)
	if target.Kind() != reflect.Pointer || target.IsNil() {
		return fmt.Errorf("tnkvalue: Into needs a non-nil pointer, got %T", dst)
	}
	return c.into(v, target.Elem())
}

func misfit(v Value, t reflect.Type) error {
	switch {
	case v.kind == KindFloat && (t.Kind() == reflect.Float32 || t.Kind() == reflect.Complex64) && intoRounded(v, reflect.New(t).Elem()):
		return mismatchf("Python float %s does not fit Go %s: tnkvalue.Rounded, or the tag `py:\",round\"`, would round it", brief(v), t)
	case v.kind == KindInt || v.kind == KindFloat || v.kind == KindDuration:
		return mismatchf("Python %s %s does not fit Go %s", v.kind, brief(v), t)
	case v.kind == KindHandle && v.typeName() == "str" && t.Kind() == reflect.String:
		return mismatchf("Python str has a lone surrogate, which Go %s cannot hold as UTF-8", t)
	}
	return mismatchf("Python %s does not fit Go %s", v.typeName(), t)
}

func (c Codec) into(v Value, dst reflect.Value) error {
	switch dst.Kind() {
	case reflect.Interface:
		if dst.Type() != anyType || v.kind == KindNone {
			return c.intoInterface(v, dst)
		}
		x, err := c.natural(v)
		if err == nil {
			dst.Set(reflect.ValueOf(x))
		}
		return err
	case reflect.Pointer:
		t := dst.Type()
		if c.isMissing(v, t.Elem()) {
			dst.SetZero()
			return nil
		}
		dst.Set(reflect.New(t.Elem()))
		return c.into(v, dst.Elem())
	case reflect.Struct:
		return c.intoStruct(v, dst)
	case reflect.Slice, reflect.Array:
		return c.intoItems(v, dst)
	case reflect.Map:
		return c.intoMap(v, dst)
	}
	if dst.Kind() == reflect.String && dst.Type() != stringType && v.kind == KindString {
		if _, validates := reflect.TypeAssert[encoding.TextUnmarshaler](dst.Addr()); validates {
			return intoText(v, dst)
		}
	}
	if !intoScalar(v, dst) && (!c.round || !intoRounded(v, dst)) {
		return intoByMethod(v, dst)
	}
	return nil
}

func (c Codec) intoStruct(v Value, dst reflect.Value) error {
	t := dst.Type()
	switch {
	case t == valueType:
		dst.Set(reflect.ValueOf(v))
		return nil
	case c.Host != nil && t == c.Host.RefType():
		dst.Set(reflect.ValueOf(c.Host.Ref(v)))
		return nil
	case t == timeType && v.kind == KindTime:
		dst.Set(reflect.ValueOf(v.ext))
		return nil
	case t == bigIntType || t == bigFloatType || t == bigRatType:
		return c.intoBig(v, dst)
	}
	switch l := layoutOf(t); {
	case l.isArray:
		return c.intoArray(v, dst)
	case l.role == roleRounded || (l.role == roleNull && !isScalar(l.fields[0].typ)):
		return c.intoStandIn(v, dst, l.role)
	case v.kind == KindDict && (t.NumField() == 0 || len(l.fields) > 0):
		return c.intoRecord(v.ext.(*dict), dst, l)
	case l.role != roleRecord:
		return c.intoStandIn(v, dst, l.role)
	}
	return intoByMethod(v, dst)
}

func (c Codec) intoRecord(d *dict, dst reflect.Value, l *layout) error {
	plan, err := l.plan(d.keys, dst.Type())
	for i := 0; err == nil && i < len(plan); i++ {
		err = c.intoField(d.values.at(i), dst, plan[i])
	}
	return err
}

// A plan is what match gave for a list of keys that many dicts share.
type plan struct {
	keys   *values
	fields []*field
}

// plan is match, with the last answer remembered.
func (l *layout) plan(keys sequence, t reflect.Type) ([]*field, error) {
	shared, _ := keys.(*values)
	if last := l.last.Load(); last != nil && last.keys == shared {
		return last.fields, nil
	}
	fields, err := match(keys, t)
	if err == nil && shared != nil && len(fields) <= slabLength {
		l.last.Store(&plan{shared, fields})
	}
	return fields, err
}

func (c Codec) intoField(v Value, dst reflect.Value, f *field) error {
	if f == nil {
		return nil
	}
	for _, i := range f.index {
		if dst.Kind() == reflect.Pointer {
			if dst.IsNil() {
				dst.Set(reflect.New(dst.Type().Elem()))
			}
			dst = dst.Elem()
		}
		dst = dst.Field(i)
	}
	if v.kind == KindFloat && (dst.Kind() == reflect.Slice || dst.Kind() == reflect.Map) && c.isMissing(v, f.typ) {
		v = None()
	}
	c.round = c.round || f.round
	if err := c.into(v, dst); err != nil {
		return inside(err, ".%s", f.key)
	}
	return nil
}

func (c Codec) intoItems(v Value, dst reflect.Value) error {
	t := dst.Type()
	raw, isBytes := v.Bytes()
	length := v.Len()
	switch {
	case v.kind == KindNone && t.Kind() == reflect.Slice:
		dst.SetZero()
		return nil
	case isBytes && t.Elem().Kind() == reflect.Uint8:
		length = len(raw)
	case t == rawMessageType:
		text, err := appendPlainJSON(nil, v)
		dst.SetBytes(text)
		return err
	case !isCollection(v):
		return intoByMethod(v, dst)
	}
	b, _ := v.ext.(*block)
	if isBytes {
		b = &block{dtypeOf(t.Elem()), []int{length}, raw}
	}
	if b != nil && c.intoSlice(b, dst) {
		return nil
	}
	if t.Kind() == reflect.Slice {
		dst.Set(reflect.MakeSlice(t, length, length))
	} else if t.Len() != length {
		return mismatchf("Python %s of length %d does not fit Go %s", v.kind, length, t)
	}
	if isBytes {
		copy(dst.Bytes(), raw)
		return nil
	}
	items := v.ext.(sequence)
	if rows, ok := items.(*table); ok && rows.row == KindDict && c.isRecord(t.Elem()) {
		return c.intoRecords(rows, dst)
	}
	var rows *layout
	if length > 1 && items.at(0).kind == KindDict && c.isRecord(t.Elem()) {
		rows = layoutOf(t.Elem())
	}
	for i := range length {
		var err error
		if item := items.at(i); rows != nil && item.kind == KindDict {
			err = c.intoRecord(item.ext.(*dict), dst.Index(i), rows)
		} else {
			err = c.into(item, dst.Index(i))
		}
		if err != nil {
			return inside(err, "[%d]", i)
		}
	}
	return nil
}

func isCollection(v Value) bool {
	if v.kind == KindArray {
		return len(v.ext.(*block).shape) > 0
	}
	return v.kind == KindList || v.kind == KindTuple || v.kind == KindSet
}

func (c Codec) intoMap(v Value, dst reflect.Value) error {
	t := dst.Type()
	var d dict
	switch {
	case v.kind == KindNone:
		dst.SetZero()
		return nil
	case v.kind == KindDict && t == naturalTypes[KindDict] && hasStringKeys(v.ext.(*dict)):
		m, err := c.stringMap(v.ext.(*dict))
		dst.Set(reflect.ValueOf(m))
		return err
	case v.kind == KindDict && !isSet(t):
		d = *v.ext.(*dict)
	case isCollection(v) && isSet(t):
		d.keys = v.ext.(sequence)
	default:
		return intoByMethod(v, dst)
	}
	dst.Set(reflect.MakeMapWithSize(t, d.keys.len()))
	key, element := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
	for i := range d.keys.len() {
		k := d.keys.at(i)
		if err := c.intoKey(k, key); err != nil {
			return inside(err, "[key %s]", brief(k))
		}
		if d.values != nil {
			element.SetZero()
			if err := c.into(d.values.at(i), element); err != nil {
				return inside(err, "[%s]", brief(k))
			}
		}
		if dst.SetMapIndex(key, element); dst.Len() <= i {
			return mismatchf("Go %s would merge the key %s with an earlier one", t, brief(k))
		}
	}
	return nil
}

// intoKey is into for a map's key, where a tuple in an interface becomes an array.
func (c Codec) intoKey(v Value, key reflect.Value) error {
	key.SetZero()
	if v.kind == KindTuple && key.Type() == anyType {
		array := reflect.New(reflect.ArrayOf(v.Len(), anyType)).Elem()
		for i := range v.Len() {
			if err := c.intoKey(v.Index(i), array.Index(i)); err != nil {
				return err
			}
		}
		key.Set(array)
		return nil
	}
	if err := c.into(v, key); err != nil {
		return err
	}
	if v.kind != KindNone && !key.Comparable() {
		return mismatchf("Python %s cannot be the key of a Go map", v.typeName())
	}
	return nil
}

var naturalTypes = [...]reflect.Type{
	KindBool:     reflect.TypeFor[bool](),
	KindInt:      reflect.TypeFor[int64](),
	KindFloat:    reflect.TypeFor[float64](),
	KindComplex:  reflect.TypeFor[complex128](),
	KindString:   reflect.TypeFor[string](),
	KindBytes:    reflect.TypeFor[[]byte](),
	KindTime:     timeType,
	KindDuration: durationType,
	KindList:     reflect.TypeFor[[]any](),
	KindTuple:    reflect.TypeFor[[]any](),
	KindSet:      reflect.TypeFor[[]any](),
	KindDict:     reflect.TypeFor[map[string]any](),
	KindSlice:    valueType,
	KindEllipsis: valueType,
	KindHandle:   valueType,
	KindModule:   valueType,
	KindArray:    valueType,
}

func (c Codec) intoInterface(v Value, dst reflect.Value) error {
	if v.kind == KindNone {
		dst.SetZero()
		return nil
	}
	t := naturalTypes[v.kind]
	switch {
	case v.kind == KindInt && v.ext != nil:
		t = reflect.PointerTo(bigIntType)
	case v.kind == KindHandle && c.Host != nil:
		t = c.Host.RefType()
	case v.kind == KindDict && !hasStringKeys(v.ext.(*dict)):
		t = reflect.TypeFor[map[any]any]()
	}
	if !t.AssignableTo(dst.Type()) {
		return misfit(v, dst.Type())
	}
	content := reflect.New(t).Elem()
	if err := c.into(v, content); err != nil {
		return err
	}
	dst.Set(content)
	return nil
}

// natural is intoInterface for an any, without reflection where the value is one that JSON has.
func (c Codec) natural(v Value) (x any, err error) {
	switch {
	case v.kind == KindString:
		return v.str, nil
	case v.kind == KindInt && v.ext == nil:
		return int64(v.num), nil
	case v.kind == KindFloat:
		return math.Float64frombits(v.num), nil
	case v.kind == KindBool:
		return v.num != 0, nil
	case v.kind == KindList:
		items := v.ext.(sequence)
		list := make([]any, items.len())
		for i := range list {
			if list[i], err = c.natural(items.at(i)); err != nil {
				return nil, inside(err, "[%d]", i)
			}
		}
		return list, nil
	case v.kind == KindDict && hasStringKeys(v.ext.(*dict)):
		return c.stringMap(v.ext.(*dict))
	case v.kind == KindNone:
		return nil, nil
	}
	var other any
	err = c.intoInterface(v, reflect.ValueOf(&other).Elem())
	return other, err
}

func hasStringKeys(d *dict) bool {
	for i := range d.keys.len() {
		if d.keys.at(i).kind != KindString {
			return false
		}
	}
	return true
}

func (c Codec) stringMap(d *dict) (_ map[string]any, err error) {
	m := make(map[string]any, d.keys.len())
	for i := range d.keys.len() {
		key := d.keys.at(i)
		if m[key.str], err = c.natural(d.values.at(i)); err != nil {
			return nil, inside(err, "[%s]", brief(key))
		}
		if len(m) <= i {
			return nil, mismatchf("Go %T would merge the key %s with an earlier one", m, brief(key))
		}
	}
	return m, nil
}
