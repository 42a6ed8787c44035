//go:build linux || darwin

package inprocess

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// marshalArray appends what Python's marshal.dumps, at version 2, makes of the
// JSON array that text starts with, and returns the text after it. It takes what
// a brief call has: arrays and scalars, with no space between them.
func marshalArray(out, text []byte) (_, rest []byte, ok bool) {
	out = append(out, '[', 0, 0, 0, 0)
	count := len(out) - 4
	if rest, empty := bytes.CutPrefix(text, []byte("[]")); empty {
		return out, rest, true
	}
	for n, separator := uint32(1), byte('['); len(text) > 1 && text[0] == separator; n, separator = n+1, ',' {
		if text[1] == '[' {
			out, text, ok = marshalArray(out, text[1:])
		} else {
			out, text, ok = marshalScalar(out, text[1:])
		}
		if !ok {
			break
		}
		if len(text) > 0 && text[0] == ']' {
			binary.LittleEndian.PutUint32(out[count:], n)
			return out, text[1:], true
		}
	}
	return out, nil, false
}

func marshalScalar(out, text []byte) (_, rest []byte, ok bool) {
	if text[0] == '"' {
		return marshalText(out, text)
	}
	end, whole := 0, true
	for ; end < len(text) && text[end] != ',' && text[end] != ']'; end++ {
		whole = whole && text[end] != '.' && text[end] <= '9'
	}
	literal, rest := text[:end], text[end:]
	switch {
	case string(literal) == "null":
		return append(out, 'N'), rest, true
	case string(literal) == "true":
		return append(out, 'T'), rest, true
	case string(literal) == "false":
		return append(out, 'F'), rest, true
	case whole:
		n, err := strconv.Atoi(string(literal))
		return appendInt(out, int64(n)), rest, err == nil
	}
	f, err := strconv.ParseFloat(string(literal), 64)
	return binary.LittleEndian.AppendUint64(append(out, 'g'), math.Float64bits(f)), rest, err == nil
}

func marshalText(out, text []byte) (_, rest []byte, ok bool) {
	for i := 1; i < len(text) && text[i] < utf8.RuneSelf && text[i] != '\\'; i++ {
		if text[i] == '"' { // plain ASCII, which is taken as it stands
			return appendText(out, text[1:i]), text[i+1:], true
		}
	}
	v, rest, err := tnkvalue.Codec{}.Parse(text)
	content, _ := v.Text()
	return appendText(out, content), rest, err == nil
}

func appendText[T string | []byte](out []byte, content T) []byte {
	return append(binary.LittleEndian.AppendUint32(append(out, 'u'), uint32(len(content))), content...)
}

// appendInt writes a wide integer as digits of 15 bits, lowest first, after their count, which carries the sign.
func appendInt(out []byte, n int64) []byte {
	if n == int64(int32(n)) {
		return binary.LittleEndian.AppendUint32(append(out, 'i'), uint32(n))
	}
	size, sign := uint64(n), 1
	if n < 0 {
		size, sign = -size, -1
	}
	out = binary.LittleEndian.AppendUint32(append(out, 'l'), uint32(sign*((bits.Len64(size)+14)/15)))
	for ; size > 0; size >>= 15 {
		out = binary.LittleEndian.AppendUint16(out, uint16(size&0x7fff))
	}
	return out
}
