package tnkvalue

import (
	"math"
	"slices"
)

// A literal is a value that JSON holds as it is: None, a bool, an int64, a finite
// float, a string, or a list or a dict with string keys of those. In a node of kind
// "json" Python's C scanner reads all of it, and no Python code visits its parts.

// longestLiteralTable is the number of rows from which columns are quicker than literal dicts.
const longestLiteralTable = 64

// isLiteral looks at no more than *room elements, and no deeper than levels.
func isLiteral(v Value, room *int, levels int) bool {
	switch content := v.ext.(type) {
	case nil:
		f := math.Float64frombits(v.num)
		return v.kind <= KindString && (v.kind != KindFloat || f-f == 0) && len(v.str) < longText
	case *block:
		return false
	case *table:
		return content.row != KindTuple && content.len() < longestLiteralTable && areLiteral(content, room, levels)
	case *dict:
		return areNames(content.keys) && areLiteral(content.values, room, levels)
	case sequence:
		return v.kind == KindList && areLiteral(content, room, levels)
	}
	return false
}

func areLiteral(items sequence, room *int, levels int) bool {
	if *room -= items.len(); *room < 0 || levels == 0 {
		return false
	}
	for i := range items.len() {
		if !isLiteral(items.at(i), room, levels-1) {
			return false
		}
	}
	return true
}

// areNames reports whether keys are strings in an order that shows them to differ, or few and different.
func areNames(keys sequence) bool {
	var first [64]string
	seen, ascending := first[:0], true
	for i, last := 0, ""; i < keys.len(); i++ {
		key := keys.at(i)
		if ascending = ascending && (i == 0 || key.str > last); key.kind != KindString || len(key.str) >= longText {
			return false
		}
		if !ascending && (i >= len(first) || slices.Contains(seen, key.str)) {
			return false
		}
		if last = key.str; i < len(first) {
			seen = append(seen, key.str)
		}
	}
	return true
}

// tryLiteral writes a container as a node of kind "json", if it is a literal.
func (w *writer) tryLiteral(v Value, depth int) (written bool, err error) {
	room := w.maxElements - w.elements
	if w.plain || !w.literals || v.Len() == 0 || !isLiteral(v, &room, w.maxDepth-depth) {
		return false, nil
	}
	w.put(`{"kind":"json","value":`)
	w.plain = true
	err = w.value(v, depth)
	w.plain = false
	w.put("}")
	return true, err
}

func (w *writer) object(d *dict, depth int) error {
	w.put("{")
	for i := range d.keys.len() {
		if i > 0 {
			w.put(",")
		}
		err := w.value(d.keys.at(i), depth+1)
		if w.put(":"); err == nil {
			err = w.value(d.values.at(i), depth+1)
		}
		if err != nil {
			return inside(err, "[%d]", i)
		}
	}
	w.put("}")
	return nil
}

// literal reads the value of a node of kind "json".
func (p *parser) literal(depth int) (Value, error) {
	if p.peek() == '[' {
		items, err := p.array(depth, p.literal)
		return Value{kind: KindList, ext: items}, err
	}
	if !p.accept('{') {
		return p.scalar()
	}
	var entries []Entry
	for {
		more, err := p.more(len(entries) == 0, '}')
		if err != nil {
			return Value{}, err
		}
		if !more {
			return Dict(entries...), p.charge(0, depth)
		}
		key, err := p.key()
		entry := Entry{Key: String(string(key))}
		if err == nil {
			err = p.charge(1, depth)
		}
		if err == nil {
			entry.Value, err = p.literal(depth + 1)
		}
		if err != nil {
			return Value{}, err
		}
		entries = append(entries, entry)
	}
}
