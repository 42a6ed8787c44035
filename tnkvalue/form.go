package tnkvalue

import (
	"reflect"
	"sync"
)

// A form is what need be known of a type to write it as a literal.
type form struct {
	kind   reflect.Kind // Invalid if the type has to be converted to a Value first
	elem   *form
	fields []formField
	packs  bool // whether a long slice of it is quicker as a block or a table
}

type formField struct {
	*field
	*form
	opening string // its key and a colon
}

type formKey struct{ typ, host reflect.Type }

var forms sync.Map // formKey to *form

func formOf(t reflect.Type, host Host) *form {
	key := formKey{t, reflect.TypeOf(host)}
	known, ok := forms.Load(key)
	if !ok {
		known, _ = forms.LoadOrStore(key, newForm(t, host, map[reflect.Type]*form{}))
	}
	return known.(*form)
}

// isOrdinary reports whether Of converts a t by its kind alone, and to what JSON has.
func isOrdinary(t reflect.Type, host Host) bool {
	if t.Kind() == reflect.Interface {
		return true
	}
	if (host != nil && host.Claims(t)) || t == durationType || isTextual(t, marshalerType) {
		return false
	}
	switch t.Kind() {
	case reflect.Struct:
		return !isArrayType(t) && len(layoutOf(t).fields) > 0 && layoutOf(t).role == roleRecord
	case reflect.Slice:
		return t.Elem().Kind() != reflect.Uint8
	case reflect.Map:
		return !isSet(t) && t.Key().Kind() == reflect.String && isOrdinary(t.Key(), host)
	case reflect.Pointer: // which must not lead to itself
		return t.Elem().Kind() != reflect.Pointer && t.Elem().Kind() != reflect.Interface
	}
	return true
}

func newForm(t reflect.Type, host Host, made map[reflect.Type]*form) *form {
	if f, ok := made[t]; ok {
		return f
	}
	isTime := pointee(t) == timeType || pointee(t) == durationType
	f := &form{kind: t.Kind(), packs: isTime || dtypeOf(t) != nil}
	switch made[t] = f; {
	case !isOrdinary(t, host):
		f.kind = reflect.Invalid
	case t.Kind() == reflect.Pointer, t.Kind() == reflect.Slice, t.Kind() == reflect.Map:
		f.elem = newForm(t.Elem(), host, made)
	case t.Kind() == reflect.Struct:
		flat, hasTime := true, false
		for i, field := range layoutOf(t).fields {
			inner := newForm(field.typ, host, made)
			f.fields = append(f.fields, formField{&layoutOf(t).fields[i], inner, string(appendQuoted(nil, field.key)) + ":"})
			flat = flat && (inner.kind <= reflect.Float64 || inner.kind == reflect.String) && !field.omitEmpty
			hasTime = hasTime || (inner.packs && inner.kind != reflect.Struct && dtypeOf(field.typ) == nil)
		}
		f.packs = flat || hasTime
	}
	return f
}
