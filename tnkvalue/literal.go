package tnkvalue

import (
	"cmp"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"unicode/utf8"
)

const (
	// longestLiteralRun is the length from which numbers are quicker packed, and flat rows by columns.
	longestLiteralRun = 64
	// Lists of floats within these lengths go as raw numbers: reading a decimal takes Python a microsecond.
	shortestFloatRun, longestFloatRun = 6, longText / 8
	// longestDecimal is the bits of an integer that Python reads from decimal, however low its limit is set.
	longestDecimal = 2000
)

// AppendLiteral appends what Of would make of x, as JSON that stands for itself, for a
// worker that has the feature frames. What JSON cannot hold is written as NaN and added to parts.
func (c Codec) AppendLiteral(dst []byte, x any, parts *Parts) ([]byte, error) {
	c.Compact = true
	w := literalWriter{writer: c.writer(dst), parts: parts, builder: builder{budget: c.budget(), codec: c}}
	err := w.any(x, 0)
	if err == nil {
		err = w.room(parts.size())
	}
	return w.out, err
}

// A literalWriter writes ordinary Go types straight from their forms, and any other by way of a Value.
type literalWriter struct {
	writer
	parts   *Parts
	builder builder
}

func (w *literalWriter) any(x any, depth int) error {
	switch x := x.(type) {
	case nil:
		return w.converted(None(), depth)
	case string:
		return w.text(x)
	case float64:
		return w.float(x)
	case int:
		return w.converted(Int(int64(x)), depth)
	}
	v := reflect.ValueOf(x)
	return w.reflected(v, formOf(v.Type(), w.builder.codec.Host), depth)
}

func (w *literalWriter) text(s string) error {
	if len(s) >= longText || !utf8.ValidString(s) {
		return w.node(String(s), 0)
	}
	w.out = appendQuoted(w.out, s)
	return w.room(len(w.parts.text))
}

func (w *literalWriter) float(f float64) error {
	if f-f == 0 {
		w.out = appendFinite(w.out, f)
		return nil
	}
	w.parts.addFloats(1, func(int) float64 { return f })
	return w.part(partLeaf)
}

func (w *literalWriter) reflected(x reflect.Value, f *form, depth int) error {
	switch f.kind {
	case reflect.String:
		return w.text(x.String())
	case reflect.Float32, reflect.Float64:
		return w.float(x.Float())
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		w.out = strconv.AppendInt(w.out, x.Int(), 10)
		return nil
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		w.out = strconv.AppendUint(w.out, x.Uint(), 10)
		return nil
	case reflect.Bool:
		return w.converted(Bool(x.Bool()), depth)
	case reflect.Interface:
		return w.any(x.Interface(), depth)
	case reflect.Pointer:
		if !x.IsNil() {
			return w.reflected(x.Elem(), f.elem, depth)
		}
	case reflect.Struct:
		return w.record(x, f, depth)
	case reflect.Map:
		return w.mapping(x, f.elem, depth)
	case reflect.Slice:
		n, kind := x.Len(), f.elem.kind
		if (kind == reflect.Float64 || kind == reflect.Float32) && n >= shortestFloatRun && n < longestFloatRun {
			w.parts.addFloats(n, func(i int) float64 { return x.Index(i).Float() })
			run := func() error { return w.converted(Int(int64(n)), 0) }
			return cmp.Or(w.charge(n, depth), w.part(partFloats, run))
		}
		if n < longestLiteralRun || !f.elem.packs {
			return w.list(n, depth, func(i int) error { return w.reflected(x.Index(i), f.elem, depth+1) })
		}
	}
	v, err := w.builder.value(x, depth)
	if err != nil {
		return err
	}
	return w.converted(v, depth)
}

// each writes n elements with commas between. One that writes nothing is left out.
func (w *literalWriter) each(n int, element func(i int) error) error {
	start := len(w.out)
	for i := range n {
		before := len(w.out)
		if err := element(i); err != nil {
			return err
		}
		if len(w.out) > before {
			w.put(",")
		}
	}
	w.out = w.out[:max(start, len(w.out)-1)]
	return nil
}

func (w *literalWriter) container(brackets string, n, depth int, element func(i int) error) error {
	if err := w.charge(n, depth); err != nil {
		return err
	}
	w.put(brackets[:1])
	err := w.each(n, element)
	w.put(brackets[1:])
	return err
}

func (w *literalWriter) list(n, depth int, item func(i int) error) error {
	return w.container("[]", n, depth, func(i int) error {
		if err := item(i); err != nil {
			return inside(err, "[%d]", i)
		}
		return nil
	})
}

func (w *literalWriter) record(x reflect.Value, f *form, depth int) error {
	outer := w.builder.style
	return w.container("{}", len(f.fields), depth, func(i int) error {
		field := &f.fields[i]
		content, err := x.FieldByIndexErr(field.index)
		if err != nil || (field.omitEmpty && isEmpty(content)) {
			return nil //nolint:nilerr // the error is a nil embedded pointer, whose fields are left out
		}
		w.put(field.opening)
		w.builder.style = cmp.Or(field.style, outer)
		if err := w.reflected(content, field.form, depth+1); err != nil {
			return inside(err, ".%s", field.key)
		}
		w.builder.style = outer
		return nil
	})
}

// mapping writes a map whose keys are strings.
func (w *literalWriter) mapping(x reflect.Value, elem *form, depth int) error {
	keys := x.MapKeys()
	slices.SortFunc(keys, func(p, q reflect.Value) int { return cmp.Compare(p.String(), q.String()) })
	return w.container("{}", len(keys), depth, func(i int) error {
		key, err := text(keys[i].String())
		if err != nil {
			return inside(err, "[%s]", "key")
		}
		w.out = append(appendQuoted(w.out, key.str), ':')
		if err = cmp.Or(w.room(0), w.reflected(x.MapIndex(keys[i]), elem, depth+1)); err != nil {
			return inside(err, "[%s]", brief(key))
		}
		return nil
	})
}

func (w *literalWriter) converted(v Value, depth int) error {
	items := func(s sequence) func() error {
		return func() error { return w.each(s.len(), func(i int) error { return w.converted(s.at(i), depth+1) }) }
	}
	switch content := v.ext.(type) {
	case nil:
		if f, ok := v.Float(); ok {
			return w.float(f)
		} else if v.kind == KindString {
			return w.text(v.str)
		} else if v.kind <= KindInt {
			w.simple(v)
			return nil
		}
	case *big.Int:
		if content.BitLen() <= longestDecimal {
			w.out = content.Append(w.out, 10)
			return w.room(len(w.parts.text))
		}
	case []byte:
		if len(content) < longText {
			w.parts.addBytes(content)
			return w.part(partLeaf)
		}
	case *dict:
		return w.charged(content.keys.len(), depth, partDict, items(content.keys), items(content.values))
	case *table:
		if v.kind == KindList {
			return w.byColumns(content, depth)
		}
	case *ticks, empty:
	case sequence:
		switch _, isPacked := content.(*block); {
		case v.kind == KindList && (!isPacked || content.len() < longestLiteralRun):
			return w.list(content.len(), depth, func(i int) error { return w.converted(content.at(i), depth+1) })
		case v.kind == KindTuple:
			return w.charged(content.len(), depth, partTuple, items(content))
		case v.kind == KindSet:
			return w.charged(content.len(), depth, partSet, items(content))
		}
	}
	return w.node(v, depth)
}

func (w *literalWriter) byColumns(t *table, depth int) error {
	return w.charged(t.len(), depth+1, partTable, func() error {
		w.put(`{"of":"` + t.row.String() + `"`)
		var err error
		if t.row == KindDict {
			w.put(`,"keys":`)
			err = w.array(t.keys, depth)
		}
		w.put("},")
		return cmp.Or(err, w.each(len(t.columns), func(i int) error {
			return w.converted(Value{kind: KindList, ext: t.columns[i]}, depth+1)
		}))
	})
}

func (w *literalWriter) charged(n, depth int, tag byte, lines ...func() error) error {
	if err := w.charge(n, depth); err != nil {
		return err
	}
	return w.part(tag, lines...)
}

// part writes a NaN, and moves what each function writes to a line of the parts.
func (w *literalWriter) part(tag byte, lines ...func() error) error {
	w.parts.tags = append(w.parts.tags, tag)
	start := len(w.out)
	for _, write := range lines {
		line := w.parts.reserveLine() // ahead of the parts within it, as Python comes to them
		if err := write(); err != nil {
			return err
		}
		w.parts.setLine(line, w.out[start:])
		w.out = w.out[:start]
	}
	w.put("NaN")
	return w.room(w.parts.size())
}

// node leaves a value to the worker's own code, in its usual form.
func (w *literalWriter) node(v Value, depth int) error {
	literal := w.out
	w.out = w.parts.nodes
	w.put(",")
	err := w.value(v, depth)
	w.parts.nodes, w.out = w.out, literal
	return cmp.Or(err, w.part(partNode))
}
