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
)

var (
	valueType       = reflect.TypeFor[Value]()
	timeType        = reflect.TypeFor[time.Time]()
	durationType    = reflect.TypeFor[time.Duration]()
	bigIntType      = reflect.TypeFor[big.Int]()
	bigFloatType    = reflect.TypeFor[big.Float]()
	bigRatType      = reflect.TypeFor[big.Rat]()
	stringType      = reflect.TypeFor[string]()
	styledType      = reflect.TypeFor[styled]()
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
	required  bool
	round     bool
	style     timeStyle
}

// A layout is how a struct type maps to dict keys.
type layout struct {
	fields   []field
	required []*field
	exact    map[string]*field // by the key as it is written
	folded   map[string]*field

	isArray bool
	role    role
	last    atomic.Pointer[plan]
}

var layouts sync.Map // reflect.Type to *layout

func layoutOf(t reflect.Type) *layout {
	if known, ok := layouts.Load(t); ok {
		return known.(*layout)
	}
	all := collect(t, nil, []reflect.Type{t})
	l := &layout{exact: map[string]*field{}, folded: map[string]*field{}, isArray: isArrayType(t)}
	for _, f := range all {
		// Of two fields with one key the shallower wins, as in Go, and then the first.
		hidden := slices.ContainsFunc(all, func(g field) bool { return g.key == f.key && len(g.index) < len(f.index) })
		if !hidden && !slices.ContainsFunc(l.fields, func(g field) bool { return g.key == f.key }) {
			l.fields = append(l.fields, f)
		}
	}
	for i := range l.fields {
		f := &l.fields[i]
		l.exact[f.key] = f
		if other := l.folded[fold(f.key)]; other == nil || (other.tagged && !f.tagged) {
			l.folded[fold(f.key)] = f
		}
		if f.required {
			l.required = append(l.required, f)
		}
	}
	l.role = roleOf(t, l.fields)
	known, _ := layouts.LoadOrStore(t, l)
	return known.(*layout)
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
			fields = append(fields, newField(f, index, name, strings.Split(options, ",")))
		}
	}
	return fields
}

func newField(of reflect.StructField, index []int, name string, options []string) field {
	has := func(option string) bool { return slices.Contains(options, option) }
	f := field{index: index, typ: of.Type, omitEmpty: has("omitempty") || has("omitzero"), required: has("required"), round: has("round")}
	if has("date") {
		f.style = date
	} else if has("naive") {
		f.style = naive
	}
	// A py tag that only says how to convert leaves the name to the json tag.
	if tag := of.Tag.Get("json"); name == "" && tag != "-" && (f.required || f.round || f.style != aware) {
		name, _, _ = strings.Cut(tag, ",")
	}
	f.key, f.tagged = cmp.Or(name, snakeCase(of.Name)), name != ""
	return f
}

func hasExported(t reflect.Type) bool {
	return slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
}

// find returns the field for a key, or nil. The tag "id" does not take "_id".
func (l *layout) find(key Value) *field {
	if key.kind != KindString {
		return nil
	}
	if f := l.exact[key.str]; f != nil {
		return f
	}
	if f := l.folded[fold(key.str)]; f != nil && (!f.tagged || strings.HasPrefix(key.str, "_") == strings.HasPrefix(f.key, "_")) {
		return f
	}
	return nil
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
