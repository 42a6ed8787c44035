// Package plainjson converts between values and ordinary, untagged JSON, as
// people type and read it. Integers stay exact and objects keep their order.
package plainjson

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Parse reads one JSON document.
func Parse(data []byte) (tnkvalue.Value, error) {
	var document json.RawMessage
	if err := json.Unmarshal(data, &document); err != nil {
		return tnkvalue.Value{}, err
	}
	return parse(document, 0)
}

// Argument reads a command-line argument: JSON if it is that, and otherwise text.
func Argument(arg string) (tnkvalue.Value, error) {
	if !json.Valid([]byte(arg)) {
		return tnkvalue.Of(arg)
	}
	return Parse([]byte(arg))
}

// parse reads JSON that is known to be valid.
func parse(data []byte, depth int) (v tnkvalue.Value, err error) {
	if data[0] != '[' && data[0] != '{' {
		err = v.UnmarshalJSON(data)
		return v, err
	}
	if depth >= tnkvalue.DefaultMaxDepth {
		return v, fmt.Errorf("%w: nested deeper than the limit of %d", tnkvalue.ErrTooLarge, depth)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	_, _ = decoder.Token()
	var items []tnkvalue.Value
	var entries []tnkvalue.Entry
	for decoder.More() {
		var key json.Token
		if data[0] == '{' {
			key, _ = decoder.Token()
		}
		var member json.RawMessage
		_ = decoder.Decode(&member)
		if v, err = parse(member, depth+1); err != nil {
			return v, err
		}
		if name, ok := key.(string); ok {
			entries = append(entries, tnkvalue.Entry{Key: tnkvalue.String(name), Value: v})
		} else {
			items = append(items, v)
		}
	}
	if data[0] == '{' {
		return tnkvalue.Dict(entries...), nil
	}
	return tnkvalue.List(items...), nil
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
