package tnkvalue

import (
	"encoding/json"
	"reflect"
	"time"
)

var rawMessageType = reflect.TypeFor[json.RawMessage]()

// appendPlainJSON writes v as json.dumps would, and a time in the form of RFC 3339.
func appendPlainJSON(dst []byte, v Value) (_ []byte, err error) {
	f, _ := v.Float()
	switch {
	case v.kind == KindInt:
		return v.bigInt().Append(dst, 10), nil
	case v.kind <= KindString && v.ext == nil && f-f == 0:
		w := writer{out: dst, compact: true}
		w.simple(v)
		return w.out, nil
	case v.kind == KindTime:
		layout := [...]string{aware: time.RFC3339Nano, naive: "2006-01-02T15:04:05.999999999", date: time.DateOnly}[v.num]
		return appendQuoted(dst, v.ext.(time.Time).Format(layout)), nil
	case v.kind == KindDict:
		return appendPlainObject(dst, v)
	case !isCollection(v):
		return nil, misfit(v, rawMessageType)
	}
	dst = append(dst, '[')
	for i := range v.Len() {
		if i > 0 {
			dst = append(dst, ',')
		}
		if dst, err = appendPlainJSON(dst, v.Index(i)); err != nil {
			return nil, inside(err, "[%d]", i)
		}
	}
	return append(dst, ']'), nil
}

func appendPlainObject(dst []byte, v Value) ([]byte, error) {
	dst = append(dst, '{')
	seen := map[string]bool{}
	for key, value := range v.Entries() {
		name, err := appendPlainJSON(nil, key)
		if err != nil || isCollection(key) {
			return nil, mismatchf("Python %s cannot be a key in JSON", key.typeName())
		}
		if name[0] != '"' {
			name = appendQuoted(nil, string(name))
		}
		if seen[string(name)] {
			return nil, mismatchf("JSON would merge the key %s with an earlier one", brief(key))
		}
		if len(seen) > 0 {
			dst = append(dst, ',')
		}
		seen[string(name)] = true
		if dst, err = appendPlainJSON(append(append(dst, name...), ':'), value); err != nil {
			return nil, inside(err, "[%s]", brief(key))
		}
	}
	return append(dst, '}'), nil
}
