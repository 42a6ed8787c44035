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
	if t.Kind() != reflect.Struct {
		return false
	}
	l := layoutOf(t)
	return len(l.fields) > 0 && !l.isArray && l.role == roleRecord &&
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
	if slices.ContainsFunc(fields, func(f field) bool { return f.omitEmpty || f.isBehindPointer(x.Type().Elem()) }) {
		return Value{}, false, nil
	}
	if err := b.charge(x.Len()*(1+len(fields)), depth+1); err != nil {
		return Value{}, true, err
	}
	keys, columns := make(values, len(fields)), make([]sequence, len(fields))
	for j, f := range fields {
		column, err := b.column(x, f, depth+2)
		if err != nil {
			return Value{}, true, err
		}
		keys[j], columns[j] = String(f.key), column.ext.(sequence)
	}
	return Value{kind: KindList, ext: &table{KindDict, keys, columns}}, true, nil
}

// isBehindPointer reports whether the field of t is one of an embedded struct that may be nil.
func (f field) isBehindPointer(t reflect.Type) bool {
	for n := 1; n < len(f.index); n++ {
		if t.FieldByIndex(f.index[:n]).Type.Kind() == reflect.Pointer {
			return true
		}
	}
	return false
}

// column converts one field of all the rows, as a list whose cells are at the given depth.
func (b *builder) column(rows reflect.Value, f field, depth int) (Value, error) {
	cell := func(i int) reflect.Value {
		content, _ := reflect.Indirect(rows.Index(i)).FieldByIndexErr(f.index) // invalid behind a nil pointer
		return content
	}
	return b.inStyle(f.style, func() (_ Value, err error) {
		if b.packable(f.typ) && !f.isBehindPointer(pointee(rows.Type().Elem())) {
			column := reflect.MakeSlice(reflect.SliceOf(f.typ), rows.Len(), rows.Len())
			for i := range rows.Len() {
				column.Index(i).Set(cell(i))
			}
			return Value{kind: KindList, ext: blockOf(column)}, nil
		}
		if packed := b.ticksOf(f.typ, rows.Len(), cell); packed != nil {
			return Value{kind: KindList, ext: packed}, nil
		}
		column := make(values, rows.Len())
		for i := range column {
			if content := cell(i); content.IsValid() {
				if column[i], err = b.value(content, depth); err != nil {
					return Value{}, inside(inside(err, ".%s", f.key), "[%d]", i)
				}
			}
		}
		return Value{kind: KindList, ext: column}, nil
	})
}

// Columns returns an argument that reaches Python as a dict with a column for each
// field of the rows, which are structs or pointers to structs. pandas.DataFrame,
// polars.DataFrame and pyarrow.table take it several times as fast as the slice
// itself, and make a frame with all its columns even of no rows.
// A column of numbers is an ndarray of the field's type, and any other is a list.
func Columns[T any](rows []T) any { return styled{x: rows, columns: true} }

func (b *builder) columns(rows reflect.Value, depth int) (Value, error) {
	t := pointee(rows.Type().Elem())
	if !b.codec.isRecord(t) {
		return Value{}, mismatchf("Columns needs structs with exported fields, and got %s", rows.Type())
	}
	for i := range rows.Len() {
		if !reflect.Indirect(rows.Index(i)).IsValid() {
			return Value{}, inside(mismatchf("a row of Columns is nil"), "[%d]", i)
		}
	}
	fields := layoutOf(t).fields
	if err := b.charge((rows.Len()+1)*len(fields), depth+1); err != nil {
		return Value{}, err
	}
	entries := make([]Entry, len(fields))
	for j, f := range fields {
		column, err := b.column(rows, f, depth+2)
		if err != nil {
			return Value{}, err
		}
		if _, isPacked := column.ext.(*block); isPacked {
			column.kind = KindArray
		} else if rows.Len() == 0 {
			column.ext = emptyOf(f.typ)
		}
		entries[j] = Entry{String(f.key), column}
	}
	return Dict(entries...), nil
}

// An empty is a list of no elements, and NumPy's name for their type if that is known.
type empty string

func (empty) len() int       { return 0 }
func (empty) at(i int) Value { return values{}.at(i) }

func emptyOf(t reflect.Type) empty {
	switch t = pointee(t); {
	case t == timeType:
		return "datetime64[us]"
	case t == durationType:
		return "timedelta64[us]"
	case dtypeOf(t) != nil:
		return empty(dtypeOf(t).name)
	case t.Kind() == reflect.String || isTextual(t, marshalerType):
		return "str"
	case t.Kind() == reflect.Struct && layoutOf(t).role == roleNull:
		return emptyOf(t.Field(0).Type)
	}
	return ""
}
