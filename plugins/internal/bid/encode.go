package bid

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Tag says what an entry of a TLV list holds.
type Tag uint8

// The tags. Any is not on the wire: it leaves the choice to the value's kind.
const (
	Any Tag = iota
	Bool
	I32
	I64
	F32
	F64
	String
	Bytes
	Handle
	Void // with a payload of 8 bytes, a handle of the host's
)

var tagNames = [...]string{"any", "bool", "i32", "i64", "f32", "f64", "string", "bytes", "box", "void"}

func (t Tag) String() string {
	if int(t) < len(tagNames) {
		return tagNames[t]
	}
	return "tag " + strconv.Itoa(int(t))
}

const (
	// MaxPayload is the most that one entry holds, and the most entries in a list.
	MaxPayload = math.MaxUint16

	version    = 1
	headerSize = 4 // of a list, and of an entry too
)

var le = binary.LittleEndian

// Begin appends the header of a list of count entries.
func Begin(dst []byte, count int) ([]byte, error) {
	if count > MaxPayload {
		return dst, fmt.Errorf("%w: %d values, and a list holds at most %d", tnkvalue.ErrTooLarge, count, MaxPayload)
	}
	return append(dst, version, 0, byte(count), byte(count>>8)), nil
}

// Encode returns a list of one value.
func Encode(v tnkvalue.Value, as Tag) ([]byte, error) {
	return Append([]byte{version, 0, 1, 0}, v, as)
}

func header(dst []byte, tag Tag, size int) []byte {
	return append(dst, byte(tag), 0, byte(size), byte(size>>8))
}

// Append appends v as an entry with the given tag, exactly or not at all.
// Bytes stay bytes where a string is asked for, as plugins take either.
func Append(dst []byte, v tnkvalue.Value, as Tag) ([]byte, error) {
	switch v.Kind() {
	case tnkvalue.KindInt, tnkvalue.KindFloat:
		return appendNumber(dst, v, as)
	case tnkvalue.KindNone:
		if as == Any || as == Void {
			return header(dst, Void, 0), nil
		}
	case tnkvalue.KindBool:
		if as == Any || as == Bool {
			if b, _ := v.Bool(); b {
				return append(header(dst, Bool, 1), 1), nil
			}
			return append(header(dst, Bool, 1), 0), nil
		}
	case tnkvalue.KindString:
		switch text, _ := v.Text(); {
		case as == Bytes:
			return appendPayload(dst, Bytes, text)
		case !utf8.ValidString(text):
			return dst, fmt.Errorf("%w: the string %.40q is not UTF-8", tnkvalue.ErrTypeMismatch, text)
		case as == Any || as == String:
			return appendPayload(dst, String, text)
		}
	case tnkvalue.KindBytes:
		if data, _ := v.Bytes(); as == Any || as == String || as == Bytes {
			return appendPayload(dst, Bytes, data)
		}
	case tnkvalue.KindHandle:
		if ref, ok := RefOf(v); ok && (as == Any || as == Handle) {
			return ref.Append(dst), nil
		}
		if id, ok := hostHandleOf(v); ok && (as == Any || as == Handle) {
			return le.AppendUint64(header(dst, Void, 8), id), nil
		}
	}
	return dst, mismatch(v, as)
}

func mismatch(v tnkvalue.Value, as Tag) error {
	if as == Any {
		return fmt.Errorf("%w: TLV cannot hold the %s %.40s", tnkvalue.ErrTypeMismatch, v.Kind(), v)
	}
	return fmt.Errorf("%w: got the %s %.40s, want %s", tnkvalue.ErrTypeMismatch, v.Kind(), v, as)
}

func appendPayload[T string | []byte](dst []byte, tag Tag, payload T) ([]byte, error) {
	if len(payload) > MaxPayload {
		return dst, tooLarge(len(payload))
	}
	return append(header(dst, tag, len(payload)), payload...), nil
}

func tooLarge(size int) error {
	return fmt.Errorf("%w: %d bytes, and TLV holds at most %d in one value", tnkvalue.ErrTooLarge, size, MaxPayload)
}

// AppendInt appends an i64, or if narrow is set and n fits, an i32.
func AppendInt(dst []byte, n int64, narrow bool) []byte {
	if narrow && n == int64(int32(n)) {
		return le.AppendUint32(header(dst, I32, 4), uint32(n))
	}
	return le.AppendUint64(header(dst, I64, 8), uint64(n))
}

func appendNumber(dst []byte, v tnkvalue.Value, as Tag) ([]byte, error) {
	n, isInt := v.Int()
	f, isFloat := v.Float()
	switch {
	case isInt && (as == Any || as == I64 || as == I32 && n == int64(int32(n))):
		return AppendInt(dst, n, as == I32), nil
	case isFloat && (as == Any || as == F64):
		return le.AppendUint64(header(dst, F64, 8), math.Float64bits(f)), nil
	case isFloat && as == F32 && (float64(float32(f)) == f || math.IsNaN(f)):
		return le.AppendUint32(header(dst, F32, 4), math.Float32bits(float32(f))), nil
	case isFloat && (as == I32 || as == I64):
		if n, err := tnkvalue.As[int64](v); err == nil {
			return appendNumber(dst, tnkvalue.Int(n), as)
		}
	case !isFloat && (as == F32 || as == F64):
		if f, err := tnkvalue.As[float64](v); err == nil {
			return appendNumber(dst, tnkvalue.Float(f), as)
		}
	}
	return dst, mismatch(v, as)
}
