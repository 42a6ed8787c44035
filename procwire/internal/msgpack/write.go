// Package msgpack converts between values and MessagePack as Procwire's Node packages speak it.
package msgpack

import (
	"fmt"
	"slices"
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The extension types.
const (
	extBuffer    = 1
	extDate      = 2
	extTimestamp = -1
)

// A buffer is Node's Buffer. It shares the bytes that it is read from.
type buffer struct {
	kind int8
	data []byte
}

func (b *buffer) ExtensionType() int8 { return b.kind }

func (b *buffer) Len() int { return len(b.data) }

func (b *buffer) MarshalBinaryTo(dst []byte) error {
	copy(dst, b.data)
	return nil
}

func (b *buffer) UnmarshalBinary(data []byte) error {
	b.data = data
	return nil
}

// Append appends v to dst. It refuses what Node could not read, since that would end a Node child.
func Append(dst []byte, v tnkvalue.Value) ([]byte, error) { return appendValue(dst, v, 0) }

func appendValue(dst []byte, v tnkvalue.Value, depth int) (_ []byte, err error) {
	switch v.Kind() {
	case tnkvalue.KindNone:
		return msgp.AppendNil(dst), nil
	case tnkvalue.KindBool:
		b, _ := v.Bool()
		return msgp.AppendBool(dst, b), nil
	case tnkvalue.KindInt:
		return appendInt(dst, v)
	case tnkvalue.KindFloat:
		f, _ := v.Float()
		return msgp.AppendFloat64(dst, f), nil
	case tnkvalue.KindString:
		text, _ := v.Text()
		return msgp.AppendString(dst, text), nil
	case tnkvalue.KindBytes:
		data, _ := v.Bytes()
		return msgp.AppendExtension(slices.Grow(dst, len(data)+spareRoom), &buffer{extBuffer, data})
	case tnkvalue.KindTime:
		t, err := tnkvalue.As[time.Time](v)
		return msgp.AppendTimeExt(dst, t), err
	case tnkvalue.KindList, tnkvalue.KindTuple, tnkvalue.KindSet, tnkvalue.KindDict:
		if depth >= tnkvalue.DefaultMaxDepth {
			return dst, errTooDeep
		}
		if v.Kind() == tnkvalue.KindDict {
			return appendMap(dst, v, depth)
		}
		length := v.Len()
		dst = msgp.AppendArrayHeader(dst, uint32(length))
		for i := 0; i < length && err == nil; i++ {
			dst, err = appendValue(dst, v.Index(i), depth+1)
		}
		return dst, err
	}
	return dst, fmt.Errorf("%w: MessagePack cannot hold the %s %.40s", tnkvalue.ErrTypeMismatch, v.Kind(), v)
}

// spareRoom keeps a large Buffer from being copied again for the few members that follow it.
const spareRoom = 256

var errTooDeep = fmt.Errorf("%w: nested deeper than the limit of %d", tnkvalue.ErrTooLarge, tnkvalue.DefaultMaxDepth)

func appendInt(dst []byte, v tnkvalue.Value) ([]byte, error) {
	switch n, ok := v.Int(); {
	case ok && n < 0:
		return msgp.AppendInt64(dst, n), nil
	case ok:
		return msgp.AppendUint64(dst, uint64(n)), nil
	}
	n, err := tnkvalue.As[uint64](v)
	if err != nil {
		return dst, fmt.Errorf("%w: MessagePack cannot hold an integer beyond 64 bits", tnkvalue.ErrTypeMismatch)
	}
	return msgp.AppendUint64(dst, n), nil
}

func appendMap(dst []byte, v tnkvalue.Value, depth int) (_ []byte, err error) {
	dst = msgp.AppendMapHeader(dst, uint32(v.Len()))
	for key, value := range v.Entries() {
		if text, ok := key.Text(); ok && text != prototypeKey {
			dst = msgp.AppendString(dst, text)
		} else if IsKey(key) {
			dst, err = appendValue(dst, key, depth+1)
		} else {
			err = fmt.Errorf("%w: Node cannot take %.40s as a key", tnkvalue.ErrTypeMismatch, key)
		}
		if err == nil {
			dst, err = appendValue(dst, value, depth+1)
		}
		if err != nil {
			return dst, err
		}
	}
	return dst, nil
}

const prototypeKey = "__proto__"

// IsKey reports whether Node reads a map that has this key.
func IsKey(key tnkvalue.Value) bool {
	if text, _ := key.Text(); key.Kind() == tnkvalue.KindString {
		return text != prototypeKey
	}
	return key.Kind() == tnkvalue.KindInt || key.Kind() == tnkvalue.KindFloat
}
