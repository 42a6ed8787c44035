// Package rawjson walks a JSON document in place. It builds no tree, so that a
// reader's memory follows what it keeps, and numbers stay as they were written.
package rawjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const space = " \t\r\n"

// A Value is valid JSON with no space around it, or nil for a member that is absent.
type Value []byte

// Parse checks a document.
func Parse(data []byte) (Value, error) {
	if !utf8.Valid(data) {
		return nil, errors.New("the text is not UTF-8; save it as UTF-8")
	}
	if json.Valid(data) {
		return bytes.Trim(data, space), nil
	}
	err := json.Unmarshal(data, new(struct{}))
	var syntax *json.SyntaxError
	if errors.As(err, &syntax) && bytes.Contains(bytes.TrimRight(data, space), []byte("\n")) {
		line := 1 + bytes.Count(data[:max(syntax.Offset-1, 0)], []byte("\n"))
		return nil, fmt.Errorf("malformed JSON at line %d: %w", line, err)
	}
	return nil, fmt.Errorf("malformed JSON: %w", err)
}

func (v Value) starts(c byte) bool { return len(v) > 0 && v[0] == c }

// IsObject reports whether v is an object.
func (v Value) IsObject() bool { return v.starts('{') }

// IsArray reports whether v is an array.
func (v Value) IsArray() bool { return v.starts('[') }

// IsText reports whether v is a string.
func (v Value) IsText() bool { return v.starts('"') }

// IsNumber reports whether v is a number.
func (v Value) IsNumber() bool { return len(v) > 0 && (v[0] == '-' || '0' <= v[0] && v[0] <= '9') }

// Text returns the content of a string. One with a lone surrogate has none.
func (v Value) Text() (string, bool) {
	if !v.IsText() {
		return "", false
	}
	if bytes.IndexByte(v, '\\') < 0 {
		return string(v[1 : len(v)-1]), true
	}
	var text tnkvalue.Value
	if text.UnmarshalJSON(v) != nil {
		return "", false
	}
	return text.Text()
}

// Int returns the value of a number that is written as an integer and fits 64 bits.
func (v Value) Int() (int64, bool) {
	if !v.IsNumber() {
		return 0, false
	}
	n, err := strconv.ParseInt(string(v), 10, 64)
	return n, err == nil
}

// String returns the start of v, for a message.
func (v Value) String() string {
	switch {
	case v == nil:
		return "nothing"
	case len(v) > 60:
		return string(bytes.ToValidUTF8(v[:60], nil)) + "..."
	}
	return string(v)
}

// Get returns the member with the first of the keys that has one. A null counts as absent.
func (v Value) Get(keys ...string) (found Value) {
	best := len(keys)
	for key, member := range v.Members() {
		rank := slices.IndexFunc(keys, key.is)
		if rank >= 0 && rank <= best && !member.starts('n') {
			best, found = rank, member
		}
	}
	return found
}

// Has reports whether an object has a key, even with a null.
func (v Value) Has(name string) bool {
	for key := range v.Members() {
		if key.is(name) {
			return true
		}
	}
	return false
}

func (v Value) is(name string) bool {
	if bytes.IndexByte(v, '\\') < 0 {
		return string(v[1:len(v)-1]) == name
	}
	text, _ := v.Text()
	return text == name
}

// Members ranges over the keys and values of an object, in order.
func (v Value) Members() iter.Seq2[Value, Value] {
	return func(yield func(Value, Value) bool) {
		if !v.IsObject() {
			return
		}
		for key, rest := next(v[1:]); key != nil; key, rest = next(rest) {
			var member Value
			if member, rest = next(rest); !yield(key, member) {
				return
			}
		}
	}
}

// Items ranges over the items of an array.
func (v Value) Items() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if !v.IsArray() {
			return
		}
		item, rest := next(v[1:])
		for item != nil && yield(item) {
			item, rest = next(rest)
		}
	}
}

// next cuts one value from what remains of a container. At its end there is none.
func next(data []byte) (v Value, rest []byte) {
	for data[0] <= ' ' || data[0] == ',' || data[0] == ':' {
		data = data[1:]
	}
	switch data[0] {
	case ']', '}':
		return nil, nil
	case '"', '[', '{':
	default:
		end := bytes.IndexAny(data, ",]}"+space)
		return data[:end], data[end:]
	}
	for i, depth := 0, 0; ; i++ {
		switch data[i] {
		case '"':
			for i++; data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		}
		if depth == 0 {
			return data[:i+1], data[i+1:]
		}
	}
}

// AppendText appends s as a string. What is not UTF-8 in it is replaced.
func AppendText(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r == '\n':
			dst = append(dst, `\n`...)
		case r < ' ' || r == '\u0085' || r == '\u2028' || r == '\u2029': // some readers end a line at these
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}
