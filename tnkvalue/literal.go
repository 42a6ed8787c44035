package tnkvalue

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"unicode/utf8"
)

// A literal is a value that JSON holds as it is: None, a bool, an int64, a finite
// float, a string, or a list or a dict with string keys of those. Python's C scanner
// reads all of it, and no Python code visits its parts.

const (
	// longestLiteralRun is the length from which numbers are quicker packed, and flat rows by columns.
	longestLiteralRun = 64
	// Lists of floats within these lengths go beside the JSON: reading a decimal takes Python a microsecond.
	shortestFloatRun, longestFloatRun = 6, longText / 8
)

// AppendLiteral appends x as JSON that stands for itself, if Of would make a value of
// x that JSON holds exactly, and that is within the limits and has no quicker form.
// Otherwise it reports false, and only [Codec.AppendOf] can say more.
//
// Unless floats is nil, a list of floats may be written as NaN, and its length and
// numbers appended to *floats, each as 8 bytes in little-endian order.
func (c Codec) AppendLiteral(dst []byte, x any, floats *[]byte) ([]byte, bool) {
	w := literalWriter{budget: c.budget(), host: c.Host, out: dst, floats: floats, maxBytes: cmp.Or(c.MaxBytes, DefaultMaxBytes)}
	if !w.any(x, 0) || len(w.out) > w.maxBytes {
		return dst, false
	}
	return w.out, true
}

// AppendOf is Append of Of, for a worker that has the feature frames. The containers
// in x that are literals become nodes of kind "json", which only such a worker reads.
func (c Codec) AppendOf(dst []byte, x any) ([]byte, error) {
	if x == nil {
		return c.Append(dst, None())
	}
	b := builder{budget: c.budget(), codec: c, literals: true}
	v, err := b.value(reflect.ValueOf(x), 0)
	if err != nil {
		return dst, err
	}
	return c.Append(dst, v)
}

// literal converts a container that is a literal. It gives up for good after many tries in vain.
func (b *builder) literal(x reflect.Value, depth int) (Value, bool) {
	w := literalWriter{budget: b.budget, host: b.codec.Host, maxBytes: cmp.Or(b.codec.MaxBytes, DefaultMaxBytes) - b.written}
	ok := w.value(x, formOf(x.Type(), w.host), depth)
	if !ok {
		b.tried += w.elements - b.elements
		b.literals = b.tried < b.maxElements/2 && len(w.out) <= w.maxBytes
		return Value{}, false
	}
	b.budget, b.written = w.budget, b.written+len(w.out)
	return Value{kind: kindLiteral, ext: literalText(w.out)}, true
}

type literalText []byte

// A form is what need be known of a type to write it as a literal.
type form struct {
	kind   reflect.Kind // Invalid if no value of the type is a literal
	elem   *form
	fields []formField
	flat   bool // a number, or a struct of scalars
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

// isOrdinary reports whether Of converts a t by its kind alone.
func isOrdinary(t reflect.Type, host Host) bool {
	switch {
	case t.Kind() == reflect.Interface:
		return true
	case host != nil && host.Claims(t):
		return false
	case t.Kind() == reflect.Struct && (isArrayType(t) || len(layoutOf(t).fields) == 0 || layoutOf(t).role != roleRecord):
		return false
	}
	return t != durationType && !isTextual(t, marshalerType)
}

func newForm(t reflect.Type, host Host, made map[reflect.Type]*form) *form {
	if f, ok := made[t]; ok {
		return f
	}
	f := &form{kind: t.Kind(), flat: dtypeOf(t) != nil}
	switch made[t] = f; {
	case !isOrdinary(t, host), t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8,
		t.Kind() == reflect.Map && (isSet(t) || t.Key().Kind() != reflect.String || !isOrdinary(t.Key(), host)):
		f.kind = reflect.Invalid
	case t.Kind() == reflect.Pointer, t.Kind() == reflect.Slice, t.Kind() == reflect.Map:
		f.elem = newForm(t.Elem(), host, made)
	case t.Kind() == reflect.Struct:
		f.flat = true
		for i, field := range layoutOf(t).fields {
			inner := newForm(field.typ, host, made)
			f.fields = append(f.fields, formField{&layoutOf(t).fields[i], inner, string(appendQuoted(nil, field.key)) + ":"})
			isScalar := inner.kind <= reflect.Float64 || inner.kind == reflect.String
			f.flat = f.flat && isScalar && !field.omitEmpty && len(field.index) == 1
		}
	}
	return f
}

type literalWriter struct {
	budget
	host     Host
	out      []byte
	floats   *[]byte
	maxBytes int
}

func (w *literalWriter) any(x any, depth int) bool {
	switch x := x.(type) {
	case nil:
		w.out = append(w.out, "null"...)
	case string:
		return w.text(x)
	case float64:
		return w.float(x)
	case int:
		w.out = strconv.AppendInt(w.out, int64(x), 10)
	case map[string]any:
		return w.object(slices.Sorted(maps.Keys(x)), depth, func(key string) bool { return w.any(x[key], depth+1) })
	default:
		v := reflect.ValueOf(x)
		return w.value(v, formOf(v.Type(), w.host), depth)
	}
	return true
}

func (w *literalWriter) text(s string) bool {
	if len(s) >= longText || !utf8.ValidString(s) {
		return false
	}
	w.out = appendQuoted(w.out, s)
	return len(w.out) <= w.maxBytes
}

func (w *literalWriter) float(f float64) bool {
	w.out = appendFinite(w.out, f)
	return f-f == 0
}

// open starts a container of n elements, if that is within the limits.
func (w *literalWriter) open(bracket byte, n, depth int) bool {
	w.out, w.elements = append(w.out, bracket), w.elements+n
	return depth < w.maxDepth && w.elements <= w.maxElements
}

// close ends a container, in place of the comma after its last element.
func (w *literalWriter) close(bracket byte) bool {
	if last := len(w.out) - 1; w.out[last] == ',' {
		w.out = w.out[:last]
	}
	w.out = append(w.out, bracket)
	return true
}

func (w *literalWriter) value(x reflect.Value, f *form, depth int) bool {
	switch f.kind {
	case reflect.String:
		return w.text(x.String())
	case reflect.Float32, reflect.Float64:
		return w.float(x.Float())
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		w.out = strconv.AppendInt(w.out, x.Int(), 10)
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		w.out = strconv.AppendUint(w.out, x.Uint(), 10)
	case reflect.Bool:
		w.out = strconv.AppendBool(w.out, x.Bool())
	case reflect.Interface:
		return w.any(x.Interface(), depth)
	case reflect.Pointer:
		if x.IsNil() {
			return w.any(nil, depth)
		}
		return f.elem.kind != reflect.Pointer && f.elem.kind != reflect.Interface && w.value(x.Elem(), f.elem, depth)
	case reflect.Struct:
		return w.record(x, f, depth)
	case reflect.Slice:
		return w.list(x, f.elem, depth)
	case reflect.Map:
		keys, values := make([]string, 0, x.Len()), make(map[string]reflect.Value, x.Len())
		for key, value := range x.Seq2() {
			keys, values[key.String()] = append(keys, key.String()), value
		}
		slices.Sort(keys)
		return w.object(keys, depth, func(key string) bool { return w.value(values[key], f.elem, depth+1) })
	default:
		return x.Kind() == reflect.Pointer && x.IsNil() && w.any(nil, depth)
	}
	return true
}

func (w *literalWriter) list(x reflect.Value, elem *form, depth int) bool {
	isFloat := elem.kind == reflect.Float64 || elem.kind == reflect.Float32
	if n := x.Len(); isFloat && w.floats != nil && n >= shortestFloatRun && len(*w.floats)/8+n < longestFloatRun {
		run := binary.LittleEndian.AppendUint64(*w.floats, uint64(n))
		for i := range n {
			run = binary.LittleEndian.AppendUint64(run, math.Float64bits(x.Index(i).Float()))
		}
		*w.floats, w.out, w.elements = run, append(w.out, "NaN"...), w.elements+n
		return depth < w.maxDepth && w.elements <= w.maxElements
	}
	if (elem.flat && x.Len() >= longestLiteralRun) || !w.open('[', x.Len(), depth) {
		return false
	}
	for i := range x.Len() {
		if !w.value(x.Index(i), elem, depth+1) {
			return false
		}
		w.out = append(w.out, ',')
	}
	return w.close(']')
}

func (w *literalWriter) record(x reflect.Value, f *form, depth int) bool {
	if !w.open('{', len(f.fields), depth) {
		return false
	}
	for i := range f.fields {
		field := &f.fields[i]
		content, err := x.FieldByIndexErr(field.index)
		if err != nil || (field.omitEmpty && isEmpty(content)) { // the error is a nil embedded pointer
			continue
		}
		if w.out = append(w.out, field.opening...); !w.value(content, field.form, depth+1) {
			return false
		}
		w.out = append(w.out, ',')
	}
	return w.close('}')
}

func (w *literalWriter) object(keys []string, depth int, value func(key string) bool) bool {
	if !w.open('{', len(keys), depth) {
		return false
	}
	for _, key := range keys {
		named := w.text(key)
		if w.out = append(w.out, ':'); !named || !value(key) {
			return false
		}
		w.out = append(w.out, ',')
	}
	return w.close('}')
}
