package tnkvalue

import (
	"reflect"
	"slices"
	"strings"
)

// Hint returns the Python type that stands for t in a signature, as JSON: a name such
// as "int" or "any", or an array such as ["list","str"]. docs/protocol.md lists them.
func (c Codec) Hint(t reflect.Type) string { return c.hint(t, nil) }

func (c Codec) hint(t reflect.Type, enclosing []reflect.Type) string {
	if slices.Contains(enclosing, t) || t == valueType || t == rawMessageType || isArrayType(t) || (c.Host != nil && c.Host.Claims(t)) {
		return `"any"`
	}
	of := func(part reflect.Type) string { return c.hint(part, append(enclosing, t)) }
	role := roleRecord
	if t.Kind() == reflect.Struct {
		role = layoutOf(t).role
	}
	switch kind, zero := t.Kind(), reflect.Zero(t); {
	case t == timeType || role == roleTime:
		return `"datetime"`
	case role == roleWrapper || role == roleRounded:
		return of(t.Field(0).Type)
	case role == roleNull:
		return `["optional",` + of(t.Field(0).Type) + `]`
	case role == roleValuer:
		return `"any"`
	case t == durationType:
		return `"timedelta"`
	case zero.CanInt() || zero.CanUint() || t == bigIntType || t == reflect.PointerTo(bigIntType):
		return `"int"`
	case zero.CanFloat():
		return `"float"`
	case zero.CanComplex():
		return `"complex"`
	case kind == reflect.Bool:
		return `"bool"`
	case kind == reflect.String || isTextual(t, unmarshalerType):
		return `"str"`
	case kind == reflect.Pointer:
		return `["optional",` + of(t.Elem()) + `]`
	case (kind == reflect.Slice || kind == reflect.Array) && t.Elem().Kind() == reflect.Uint8:
		return `"bytes"`
	case kind == reflect.Slice:
		return `["list",` + of(t.Elem()) + `]`
	case kind == reflect.Array && t.Len() <= longestTupleHint:
		return `["tuple"` + strings.Repeat(","+of(t.Elem()), t.Len()) + `]`
	case isSet(t):
		return `["set",` + of(t.Key()) + `]`
	case kind == reflect.Map:
		return `["dict",` + of(t.Key()) + `,` + of(t.Elem()) + `]`
	case kind == reflect.Struct:
		text := appendQuoted([]byte(`["struct",`), t.Name())
		for _, f := range layoutOf(t).fields {
			text = append(appendQuoted(append(text, ",["...), f.key), ","+of(f.typ)...)
			if !f.required && (f.omitEmpty || f.typ.Kind() == reflect.Pointer) {
				text = append(text, `,"optional"`...)
			}
			text = append(text, ']')
		}
		return string(text) + "]"
	}
	return `"any"`
}

const longestTupleHint = 16
