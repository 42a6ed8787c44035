package msgpack

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// As is [tnkvalue.As], except that nil leaves a struct or any of its fields
// zero. Node sends nil for undefined, and keeps the keys that hold it.
func As[T any](v tnkvalue.Value) (T, error) {
	out, err := tnkvalue.As[T](v)
	var shape any
	if errors.Is(err, tnkvalue.ErrTypeMismatch) && json.Unmarshal([]byte(tnkvalue.Codec{}.Shape(reflect.TypeFor[T]())), &shape) == nil {
		out, err = tnkvalue.As[T](withoutUndefined(v, shape, nil))
	}
	if errors.Is(err, tnkvalue.ErrTypeMismatch) { // whose text takes every value for Python's
		detail := strings.TrimPrefix(err.Error(), tnkvalue.ErrTypeMismatch.Error())
		err = fmt.Errorf("%w%s", tnkvalue.ErrTypeMismatch, strings.Replace(detail, ": Python ", ": ", 1))
	}
	return out, err
}

// withoutUndefined drops the entries that hold nil from the dicts that are to become structs.
func withoutUndefined(v tnkvalue.Value, shape any, enclosing []any) tnkvalue.Value {
	form, _ := shape.([]any)
	if form == nil {
		return v
	}
	inner := form[len(form)-1]
	if form[0] == "up" {
		at := len(enclosing) - int(inner.(float64))
		return withoutUndefined(v, enclosing[at], enclosing[:at:at])
	}
	enclosing = append(enclosing, shape)
	fields, isStruct := inner.(map[string]any)
	switch {
	case v.Kind() == tnkvalue.KindNone && isStruct && len(enclosing) == 1:
		return tnkvalue.Dict()
	case v.Kind() == tnkvalue.KindList && form[0] == "list":
		items := make([]tnkvalue.Value, v.Len())
		for i := range items {
			items[i] = withoutUndefined(v.Index(i), inner, enclosing)
		}
		return tnkvalue.List(items...)
	case v.Kind() != tnkvalue.KindDict:
		return v
	}
	var entries []tnkvalue.Entry
	for key, value := range v.Entries() {
		if name, _ := key.Text(); isStruct {
			inner = fields[strings.ToLower(strings.ReplaceAll(name, "_", ""))]
		}
		if !isStruct || value.Kind() != tnkvalue.KindNone {
			entries = append(entries, tnkvalue.Entry{Key: key, Value: withoutUndefined(value, inner, enclosing)})
		}
	}
	return tnkvalue.Dict(entries...)
}
