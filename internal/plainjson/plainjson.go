// Package plainjson converts between values and ordinary, untagged JSON, as
// people type and read it. Integers stay exact and objects keep their order.
package plainjson

import (
	"encoding/json"
	"fmt"

	"github.com/tnkbridge/tnkbridge/internal/rawjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Argument reads a command-line argument: JSON if it is that, and otherwise text.
func Argument(arg string) (tnkvalue.Value, error) {
	if !json.Valid([]byte(arg)) {
		return tnkvalue.Of(arg)
	}
	document, err := rawjson.Parse([]byte(arg))
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return document.Plain()
}

// Append appends v as JSON. Tuples and sets become arrays. A value that JSON
// cannot hold, such as NaN, bytes or a key that is no string, is a type mismatch.
func Append(dst []byte, v tnkvalue.Value) (_ []byte, err error) {
	switch v.Kind() {
	case tnkvalue.KindNone, tnkvalue.KindBool, tnkvalue.KindString:
		return tnkvalue.Codec{Compact: true}.Append(dst, v)
	case tnkvalue.KindInt, tnkvalue.KindFloat:
		if f, _ := v.Float(); f-f == 0 {
			return append(dst, v.String()...), nil
		}
	case tnkvalue.KindList, tnkvalue.KindTuple, tnkvalue.KindSet:
		dst = append(dst, '[')
		for i := 0; i < v.Len() && err == nil; i++ {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst, err = Append(dst, v.Index(i))
		}
		return append(dst, ']'), err
	case tnkvalue.KindDict:
		return appendObject(dst, v)
	}
	return dst, fmt.Errorf("%w: JSON cannot hold the %s %.40s", tnkvalue.ErrTypeMismatch, v.Kind(), v)
}

func appendObject(dst []byte, v tnkvalue.Value) (_ []byte, err error) {
	dst = append(dst, '{')
	start := len(dst)
	for key, value := range v.Entries() {
		if key.Kind() != tnkvalue.KindString {
			return dst, fmt.Errorf("%w: a key of JSON is a string, got %s", tnkvalue.ErrTypeMismatch, key.Kind())
		}
		if len(dst) > start {
			dst = append(dst, ',')
		}
		if dst, err = Append(dst, key); err == nil {
			dst, err = Append(append(dst, ':'), value)
		}
		if err != nil {
			return dst, err
		}
	}
	return append(dst, '}'), nil
}
