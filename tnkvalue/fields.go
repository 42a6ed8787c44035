package tnkvalue

import (
	"cmp"
	"encoding"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"
)

var (
	valueType       = reflect.TypeFor[Value]()
	timeType        = reflect.TypeFor[time.Time]()
	durationType    = reflect.TypeFor[time.Duration]()
	bigIntType      = reflect.TypeFor[big.Int]()
	anyType         = reflect.TypeFor[any]()
	marshalerType   = reflect.TypeFor[encoding.TextMarshaler]()
	unmarshalerType = reflect.TypeFor[encoding.TextUnmarshaler]()
)

type field struct {
	key       string // as it is written
	index     []int
	typ       reflect.Type
	tagged    bool
	omitEmpty bool
}

// A layout is how a struct type maps to dict keys.
type layout struct {
	fields []field
	exact  map[string]int // tagged fields, and the others as they are written
	folded map[string]int // untagged fields

	isArray bool
	last    atomic.Pointer[plan]
}

var layouts sync.Map // reflect.Type to *layout

func layoutOf(t reflect.Type) *layout {
	if known, ok := layouts.Load(t); ok {
		return known.(*layout)
	}
	all := collect(t, nil, []reflect.Type{t})
	l := &layout{exact: map[string]int{}, folded: map[string]int{}, isArray: isArrayType(t)}
	for _, f := range all {
		// Of two fields with one key the shallower wins, as in Go, and then the first.
		hidden := slices.ContainsFunc(all, func(g field) bool { return g.key == f.key && len(g.index) < len(f.index) })
		if _, taken := l.exact[f.key]; hidden || taken {
			continue
		}
		l.exact[f.key] = len(l.fields)
		if _, taken := l.folded[fold(f.key)]; !f.tagged && !taken {
			l.folded[fold(f.key)] = len(l.fields)
		}
		l.fields = append(l.fields, f)
	}
	layouts.Store(t, l)
	return l
}

// collect lists the fields of t, with those of embedded structs in their place.
func collect(t reflect.Type, prefix []int, enclosing []reflect.Type) []field {
	var fields []field
	for i := range t.NumField() {
		f := t.Field(i)
		tag, ok := f.Tag.Lookup("py")
		if !ok {
			tag = f.Tag.Get("json")
		}
		name, options, _ := strings.Cut(tag, ",")
		index := append(slices.Clip(prefix), i)
		inner := f.Type
		if inner.Kind() == reflect.Pointer && f.IsExported() {
			inner = inner.Elem()
		}
		switch {
		case tag == "-":
		case f.Anonymous && name == "" && inner.Kind() == reflect.Struct && hasExported(inner):
			if !slices.Contains(enclosing, inner) {
				fields = append(fields, collect(inner, index, append(enclosing, inner))...)
			}
		case f.IsExported():
			flags := strings.Split(options, ",")
			omit := slices.Contains(flags, "omitempty") || slices.Contains(flags, "omitzero")
			fields = append(fields, field{cmp.Or(name, snakeCase(f.Name)), index, f.Type, name != "", omit})
		}
	}
	return fields
}

func hasExported(t reflect.Type) bool {
	return slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
}

// find returns the number of the field for a key, or -1.
func (l *layout) find(key string) int {
	if i, ok := l.exact[key]; ok {
		return i
	}
	if i, ok := l.folded[fold(key)]; ok {
		return i
	}
	return -1
}

func fold(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

// snakeCase turns BodyMassG into body_mass_g, and HTTPStatus into http_status.
func snakeCase(name string) string {
	runes := []rune(name)
	var b strings.Builder
	for i, r := range runes {
		if i > 0 && unicode.IsUpper(r) && runes[i-1] != '_' &&
			(!unicode.IsUpper(runes[i-1]) || (i+1 < len(runes) && unicode.IsLower(runes[i+1]))) {
			b.WriteByte('_')
		}
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}

// isTextual reports whether t stands for its text, as a UUID or a decimal does.
// A struct with fields of its own does not, whatever methods it has.
func isTextual(t, methods reflect.Type) bool {
	switch t.Kind() {
	case reflect.Struct:
		return len(layoutOf(t).fields) == 0 && reflect.PointerTo(t).Implements(methods)
	case reflect.Array, reflect.Slice:
		return t.PkgPath() != "" && reflect.PointerTo(t).Implements(methods)
	}
	return false
}

func isSet(t reflect.Type) bool {
	return t.Kind() == reflect.Map && t.Elem().Kind() == reflect.Struct && t.Elem().NumField() == 0
}
