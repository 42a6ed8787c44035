package tnkvalue

import (
	"reflect"
	"slices"
)

// A table is rows of one form, held by columns so that each can be packed.
type table struct {
	row     Kind     // KindDict, KindTuple or KindList
	keys    sequence // of dict rows
	columns []sequence
}

func (t *table) len() int { return t.columns[0].len() }

func (t *table) at(i int) Value {
	cells := make(values, len(t.columns))
	for j, column := range t.columns {
		cells[j] = column.at(i)
	}
	if t.row == KindDict {
		return Value{kind: KindDict, ext: &dict{t.keys, cells}}
	}
	return Value{kind: t.row, ext: cells}
}

// isRecord reports whether t is a struct that converts by its fields.
func (c Codec) isRecord(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && len(layoutOf(t).fields) > 0 && !layoutOf(t).isArray &&
		(c.Host == nil || (t != c.Host.RefType() && !c.Host.Claims(t) && !c.Host.Claims(reflect.PointerTo(t))))
}

// intoRecords is intoItems for dict rows and structs: the keys are matched once, and no dict is made.
func (c Codec) intoRecords(t *table, dst reflect.Value) error {
	plan, err := match(t.keys, dst.Type().Elem())
	if err != nil {
		return inside(err, "[%d]", 0)
	}
	for i := range t.len() {
		row := dst.Index(i)
		for j, column := range t.columns {
			if err := c.intoField(column.at(i), row, plan[j]); err != nil {
				return inside(err, "[%d]", i)
			}
		}
	}
	return nil
}

// records converts a slice of structs that all have the same keys. It reports false if they may not.
func (b *builder) records(x reflect.Value, depth int) (_ Value, ok bool, err error) {
	fields := layoutOf(x.Type().Elem()).fields
	if slices.ContainsFunc(fields, func(f field) bool { return f.omitEmpty || len(f.index) > 1 }) {
		return Value{}, false, nil
	}
	if err := b.charge(x.Len()*(1+len(fields)), depth+1); err != nil {
		return Value{}, true, err
	}
	keys, columns := make(values, len(fields)), make([]sequence, len(fields))
	for j, f := range fields {
		keys[j] = String(f.key)
		if d := b.packable(f.typ); d != nil {
			column := reflect.MakeSlice(reflect.SliceOf(f.typ), x.Len(), x.Len())
			for i := range x.Len() {
				column.Index(i).Set(x.Index(i).Field(f.index[0]))
			}
			columns[j] = &block{d, []int{x.Len()}, bytesOf(column)}
			continue
		}
		column := make(values, x.Len())
		for i := range column {
			if column[i], err = b.value(x.Index(i).Field(f.index[0]), depth+2); err != nil {
				return Value{}, true, inside(inside(err, ".%s", f.key), "[%d]", i)
			}
		}
		columns[j] = column
	}
	return Value{kind: KindList, ext: &table{KindDict, keys, columns}}, true, nil
}
