package bid

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// ErrMalformed means that bytes are not a TLV list.
var ErrMalformed = errors.New("malformed TLV")

// Decode appends the values of a list to dst. They do not refer to data. After
// an error it returns those that came before it.
//
// No data, or a header of zeros, is an empty list: that is what a plugin leaves
// when it writes nothing. Bytes after the last entry are ignored, unless their
// number shows that its size has wrapped round at 16 bits.
func Decode(dst []tnkvalue.Value, data []byte) ([]tnkvalue.Value, error) {
	switch {
	case len(data) == 0:
		return dst, nil
	case len(data) < headerSize:
		return dst, fmt.Errorf("%w: %d bytes are too few for a header", ErrMalformed, len(data))
	case le.Uint16(data) == 0:
		return dst, nil
	case le.Uint16(data) != version:
		return dst, fmt.Errorf("%w: got version %d, want %d", ErrMalformed, le.Uint16(data), version)
	}
	count, rest := int(le.Uint16(data[2:])), data[headerSize:]
	for i := 1; i <= count; i++ {
		if len(rest) < headerSize || len(rest) < headerSize+int(le.Uint16(rest[2:])) {
			return dst, fmt.Errorf("%w: entry %d of %d is cut short", ErrMalformed, i, count)
		}
		tag, end := Tag(rest[0]), headerSize+int(le.Uint16(rest[2:]))
		payload := rest[headerSize:end]
		rest = rest[end:]
		if i == count && (tag == String || tag == Bytes) && len(rest) > 0 && len(rest)%(MaxPayload+1) == 0 {
			return dst, tooLarge(len(payload) + len(rest))
		}
		v, err := value(tag, payload)
		if err != nil {
			return dst, fmt.Errorf("%w: entry %d: %w", ErrMalformed, i, err)
		}
		dst = append(dst, v)
	}
	return dst, nil
}

// LoneInt is a short cut through [Decode] for the commonest result: one integer and nothing else.
func LoneInt(data []byte) (int64, bool) {
	switch {
	case len(data) == 16 && string(data[:8]) == "\x01\x00\x01\x00\x03\x00\x08\x00":
		return int64(le.Uint64(data[8:])), true
	case len(data) == 12 && string(data[:8]) == "\x01\x00\x01\x00\x02\x00\x04\x00":
		return int64(int32(le.Uint32(data[8:]))), true
	}
	return 0, false
}

func value(tag Tag, p []byte) (tnkvalue.Value, error) {
	switch size := len(p); {
	case tag == I64 && size == 8:
		return tnkvalue.Int(int64(le.Uint64(p))), nil
	case tag == I32 && size == 4:
		return tnkvalue.Int(int64(int32(le.Uint32(p)))), nil
	case tag == Bool && size == 1:
		return tnkvalue.Bool(p[0] != 0), nil
	case tag == F32 && size == 4:
		return tnkvalue.Float(float64(math.Float32frombits(le.Uint32(p)))), nil
	case tag == F64 && size == 8:
		return tnkvalue.Float(math.Float64frombits(le.Uint64(p))), nil
	case tag == String && utf8.Valid(p):
		return tnkvalue.String(string(p)), nil
	case tag == String:
		return tnkvalue.None(), errors.New("the string is not UTF-8")
	case tag == Bytes:
		return tnkvalue.Bytes(bytes.Clone(p)), nil
	case tag == Handle && size == 8:
		return Ref{le.Uint32(p), le.Uint32(p[4:])}.Value(), nil
	case tag == Void && size == 8:
		return tnkvalue.Handle{Type: hostHandle, ID: strconv.FormatUint(le.Uint64(p), 10)}.Value(), nil
	case tag == Void:
		return tnkvalue.None(), nil
	case tag == Any || tag > Void:
		return tnkvalue.None(), fmt.Errorf("unknown tag %d", uint8(tag))
	}
	return tnkvalue.None(), fmt.Errorf("%d bytes are the wrong size for %s", len(p), tag)
}
