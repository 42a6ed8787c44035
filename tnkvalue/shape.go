package tnkvalue

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Shape returns the "as" member of a request whose result is to become a t. It
// tells the worker what to copy and what to leave behind a handle.
func (c Codec) Shape(t reflect.Type) string { return c.shape(t, nil) }

func (c Codec) shape(t reflect.Type, enclosing []reflect.Type) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if at := slices.Index(enclosing, t); at >= 0 {
		return fmt.Sprintf(`["up",%d]`, len(enclosing)-at)
	}
	switch {
	case c.Host != nil && t == c.Host.RefType():
		return `"ref"`
	case t == valueType || t.Kind() == reflect.Interface:
		return `"any"`
	case isArrayType(t):
		return `"array"`
	case t == timeType || t == bigIntType:
		return `"scalar"`
	case t == rawMessageType:
		return c.dataShape()
	case t.Kind() == reflect.Struct && layoutOf(t).role != roleRecord:
		return c.standInShape(t, enclosing)
	case t.Kind() == reflect.Struct && len(layoutOf(t).fields) == 0 && reflect.PointerTo(t).Implements(scannerType):
		return `"text"`
	case t.Kind() == reflect.String || isTextual(t, unmarshalerType):
		return `"text"`
	}
	enclosing = append(enclosing, t)
	switch t.Kind() {
	case reflect.Slice, reflect.Array:
		if t.Elem().Kind() == reflect.Uint8 {
			return `"bytes"`
		}
		return `["list",` + c.shape(t.Elem(), enclosing) + `]`
	case reflect.Map:
		if isSet(t) {
			return `["list",` + c.shape(t.Key(), enclosing) + `]`
		}
		return `["dict",` + c.shape(t.Key(), enclosing) + `,` + c.shape(t.Elem(), enclosing) + `]`
	case reflect.Struct:
		return c.structShape(t, enclosing)
	}
	return `"scalar"`
}

// dataShape asks for all that can be copied, whatever it is.
func (c Codec) dataShape() string {
	if c.Columns {
		return `"plain_data"`
	}
	return `"any"`
}

func (c Codec) standInShape(t reflect.Type, enclosing []reflect.Type) string {
	l := layoutOf(t)
	switch {
	case l.role == roleRounded || (l.role == roleNull && !isScalar(t.Field(0).Type)):
		return c.shape(t.Field(0).Type, enclosing)
	case len(l.fields) == 0:
		return `"text"`
	}
	return c.dataShape() // its one value, or a dict of its fields
}

func isScalar(t reflect.Type) bool {
	return t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String || t == timeType
}

func (c Codec) structShape(t reflect.Type, enclosing []reflect.Type) string {
	var names, members []string
	shapes := map[string]string{}
	for _, f := range layoutOf(t).fields {
		name, shape := fold(f.key), c.shape(f.typ, enclosing)
		if other, ok := shapes[name]; !ok {
			names = append(names, name)
		} else if other != shape {
			shape = `"any"`
		}
		shapes[name] = shape
	}
	for _, name := range names {
		members = append(members, string(appendQuoted(nil, name))+":"+shapes[name])
	}
	return `["struct",{` + strings.Join(members, ",") + `}]`
}
