package tnkvalue

import (
	"database/sql/driver"
	"encoding"
	"math"
	"reflect"
	"strings"
	"time"
)

// A role says what a struct type stands for.
type role uint8

const (
	roleRecord  role = iota // its fields, or its text if it has none
	roleWrapper             // its only field, as in struct{ time.Time }
	roleRounded             // the same, with rounding
	roleTime                // a time.Time by another name
	roleNull                // a Null type of database/sql: its first field, if it is Valid
	roleValuer              // what its methods Value and Scan say
)

// sqlScanner is sql.Scanner, without the link to its package.
type sqlScanner interface{ Scan(src any) error }

var (
	valuerType  = reflect.TypeFor[driver.Valuer]()
	scannerType = reflect.TypeFor[sqlScanner]()
)

// Rounded is a T in which a number may be rounded to the nearest float32, float64,
// complex64 or big.Float. One that is beyond the type's range still does not fit.
// A struct field asks for the same with the tag `py:",round"`.
type Rounded[T any] struct{ Value T }

func roleOf(t reflect.Type, fields []field) role {
	methods := reflect.PointerTo(t)
	switch {
	case t.PkgPath() == valueType.PkgPath() && strings.HasPrefix(t.Name(), "Rounded["):
		return roleRounded
	case t.PkgPath() == "database/sql" && strings.HasPrefix(t.Name(), "Null"):
		return roleNull
	case len(fields) == 0 && methods.Implements(marshalerType):
	case methods.Implements(valuerType) && !borrows(t, valuerType) && (len(fields) == 0 || isNullable(t)):
		return roleValuer
	case t != timeType && t.ConvertibleTo(timeType):
		return roleTime
	case t.NumField() == 1 && len(fields) == 1 && !fields[0].tagged && t.Field(0).Anonymous && len(fields[0].index) == 1:
		if inner := pointee(t.Field(0).Type); inner == durationType || isTextual(inner, marshalerType) {
			return roleWrapper // time.Time and big.Int are textual too
		}
	}
	return roleRecord
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// borrows reports whether a struct may have the methods from one of several fields, and so only for that field.
func borrows(t, methods reflect.Type) bool {
	if t.Kind() != reflect.Struct || t.NumField() < 2 {
		return false
	}
	for f := range t.Fields() {
		if f.Anonymous && (f.Type.Implements(methods) || reflect.PointerTo(f.Type).Implements(methods)) {
			return true
		}
	}
	return false
}

// isNullable reports whether the zero value of a Valuer is NULL. A struct that stores itself as JSON is a record.
func isNullable(t reflect.Type) (nullable bool) {
	defer func() { _ = recover() }() // the zero value need not be usable
	value, err := reflect.New(t).Interface().(driver.Valuer).Value()
	return value == nil && err == nil
}

// standIn converts a struct that is no record.
func (b *builder) standIn(x reflect.Value, r role, depth int) (Value, error) {
	switch {
	case r == roleTime:
		return b.style.value(x.Convert(timeType).Interface().(time.Time)), nil
	case r == roleNull && !x.Field(1).Bool():
		return None(), nil
	case r != roleValuer:
		return b.within(x.Field(0), depth)
	}
	value, err := addressable(x).Addr().Interface().(driver.Valuer).Value()
	if err != nil {
		return Value{}, mismatchf("Go %s has no value: %v", x.Type(), err)
	}
	return b.within(reflect.ValueOf(&value), depth)
}

// within converts what stands for another value, which may lead back to that.
func (b *builder) within(x reflect.Value, depth int) (Value, error) {
	b.standIns++
	defer func() { b.standIns-- }()
	if b.standIns > 2*b.maxDepth {
		return Value{}, b.charge(0, b.maxDepth)
	}
	return b.value(x, depth)
}

// intoStandIn fills a struct that is no record.
func (c Codec) intoStandIn(v Value, dst reflect.Value, r role) error {
	switch {
	case r == roleTime && v.kind == KindTime:
		dst.Set(reflect.ValueOf(v.ext).Convert(dst.Type()))
		return nil
	case r == roleNull:
		if dst.SetZero(); c.isMissing(v, dst.Field(0).Type()) {
			return nil
		}
		dst.Field(1).SetBool(true)
		return c.into(v, dst.Field(0))
	case r == roleRounded:
		c.round = true
		return c.into(v, dst.Field(0))
	case r == roleWrapper:
		if err := c.into(v, dst.Field(0)); err == nil {
			return nil
		}
	case r == roleValuer && c.isMissing(v, dst.Type()):
		v = None()
	}
	return intoByMethod(v, dst)
}

// intoByMethod leaves a value that does not fit a type to its UnmarshalText or Scan, if it has one.
func intoByMethod(v Value, dst reflect.Value) error {
	t := dst.Type()
	has := func(methods reflect.Type) bool {
		return reflect.PointerTo(t).Implements(methods) && !borrows(t, methods)
	}
	if v.kind == KindString && t != timeType && has(unmarshalerType) {
		return intoText(v, dst)
	}
	// The Scan of a UUID takes nil, and would pass a gap off as zeros.
	if !has(scannerType) || (v.kind == KindNone && isTextual(t, unmarshalerType)) {
		return misfit(v, t)
	}
	src, err := Codec{}.natural(v)
	if err != nil || !driver.IsValue(src) {
		return misfit(v, t)
	}
	if err := dst.Addr().Interface().(sqlScanner).Scan(src); err != nil {
		return mismatchf("Python %s %s does not fit Go %s: %v", v.kind, brief(v), t, err)
	}
	return nil
}

func intoText(v Value, dst reflect.Value) error {
	if err := dst.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(v.str)); err != nil {
		return mismatchf("Python str %s does not fit Go %s: %v", brief(v), dst.Type(), err)
	}
	return nil
}

// isMissing reports whether v is a gap for a t. pandas marks a gap in a column of
// text, integers or records with NaN, so NaN is one unless t can hold it.
func (c Codec) isMissing(v Value, t reflect.Type) bool {
	if f, ok := v.Float(); !ok || !math.IsNaN(f) {
		return v.kind == KindNone
	}
	return !c.holdsNaN(t)
}

func (c Codec) holdsNaN(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Float32, reflect.Float64, reflect.Complex64, reflect.Complex128, reflect.Interface, reflect.Pointer:
		return true
	case reflect.Struct:
		l := layoutOf(t)
		if l.role != roleRecord && len(l.fields) > 0 {
			return c.holdsNaN(pointee(l.fields[0].typ))
		}
		return t == valueType || l.isArray || (c.Host != nil && t == c.Host.RefType())
	}
	return false
}
