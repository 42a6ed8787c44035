package msgpack

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Parse reads the one value that data holds, or None if data is empty. The value's bytes share data.
func Parse(data []byte) (tnkvalue.Value, error) {
	if len(data) == 0 {
		return tnkvalue.None(), nil
	}
	p := parser{rest: data, size: len(data)}
	v, err := p.value(0)
	if err == nil && len(p.rest) > 0 {
		err = fmt.Errorf("%d bytes follow the value", len(p.rest))
	}
	if err != nil && !errors.Is(err, tnkvalue.ErrTooLarge) {
		err = fmt.Errorf("%w: not MessagePack: %w", tnkvalue.ErrSyntax, err)
	}
	return v, err
}

type parser struct {
	rest     []byte
	size     int
	promised int64 // values that containers have announced
	elements int64

	// Short strings are cut from a copy of the data from windowAt on, which saves
	// most allocations. It is small, since any one of them keeps it alive.
	window   string
	windowAt int
}

const windowSize = 1024

// fill is value with the commonest two forms, which are all in their first byte, done in place.
func (p *parser) fill(v *tnkvalue.Value, depth int) (err error) {
	const fixstr, longestFixstr = 0xa0, 31
	if len(p.rest) > 0 {
		lead := int(p.rest[0])
		if lead <= math.MaxInt8 {
			*v, p.rest = tnkvalue.Int(int64(lead)), p.rest[1:]
			return nil
		}
		if length := lead ^ fixstr; length <= longestFixstr && length < len(p.rest) {
			start := p.size - len(p.rest) + 1
			if start+length > p.windowAt+len(p.window) {
				p.window, p.windowAt = string(p.rest[1:min(len(p.rest), windowSize)]), start
			}
			*v, p.rest = tnkvalue.String(p.window[start-p.windowAt:][:length]), p.rest[1+length:]
			return nil
		}
	}
	*v, err = p.value(depth)
	return err
}

// take reads one scalar.
func take[T any](p *parser, read func([]byte) (T, []byte, error), wrap func(T) tnkvalue.Value) (_ tnkvalue.Value, err error) {
	var x T
	x, p.rest, err = read(p.rest)
	return wrap(x), err
}

func (p *parser) value(depth int) (v tnkvalue.Value, err error) {
	if len(p.rest) == 0 {
		return v, msgp.ErrShortBytes
	}
	switch msgp.NextType(p.rest) {
	case msgp.NilType:
		p.rest = p.rest[1:]
		return v, nil
	case msgp.BoolType:
		return take(p, msgp.ReadBoolBytes, tnkvalue.Bool)
	case msgp.IntType:
		return take(p, msgp.ReadInt64Bytes, tnkvalue.Int)
	case msgp.UintType:
		return take(p, msgp.ReadUint64Bytes, unsigned)
	case msgp.Float32Type, msgp.Float64Type:
		return take(p, msgp.ReadFloat64Bytes, tnkvalue.Float)
	case msgp.StrType:
		return take(p, msgp.ReadStringBytes, tnkvalue.String)
	case msgp.BinType:
		return take(p, msgp.ReadBytesZC, func(b []byte) tnkvalue.Value { return tnkvalue.Bytes(slices.Clip(b)) })
	case msgp.ArrayType:
		return p.array(depth)
	case msgp.MapType:
		return p.mapping(depth)
	case msgp.InvalidType:
		return v, fmt.Errorf("no value starts with %#02x", p.rest[0])
	}
	return p.extension()
}

func unsigned(n uint64) tnkvalue.Value {
	if n <= math.MaxInt64 {
		return tnkvalue.Int(int64(n))
	}
	v, _ := tnkvalue.Of(n)
	return v
}

// open reads a container's length. Each value takes a byte, so a length that
// the data cannot back is refused before anything is allocated for it.
func (p *parser) open(read func([]byte) (uint32, []byte, error), valuesEach int64, depth int) (length uint32, err error) {
	if length, p.rest, err = read(p.rest); err != nil {
		return 0, err
	}
	p.promised += int64(length) * valuesEach
	switch p.elements += int64(length); {
	case p.promised > int64(p.size):
		return 0, fmt.Errorf("%d bytes cannot hold the %d values that they announce", p.size, p.promised)
	case p.elements > tnkvalue.DefaultMaxElements:
		return 0, fmt.Errorf("%w: more than the limit of %d elements", tnkvalue.ErrTooLarge, tnkvalue.DefaultMaxElements)
	case depth >= tnkvalue.DefaultMaxDepth:
		return 0, errTooDeep
	}
	return length, nil
}

func (p *parser) array(depth int) (tnkvalue.Value, error) {
	length, err := p.open(msgp.ReadArrayHeaderBytes, 1, depth)
	items := make([]tnkvalue.Value, length)
	for i := 0; i < len(items) && err == nil; i++ {
		err = p.fill(&items[i], depth+1)
	}
	return tnkvalue.List(items...), err
}

func (p *parser) mapping(depth int) (tnkvalue.Value, error) {
	length, err := p.open(msgp.ReadMapHeaderBytes, 2, depth)
	var few [8]tnkvalue.Entry // Dict copies its entries, so most can stay on the stack
	entries := slices.Grow(few[:0], int(length))[:length]
	for i := 0; i < len(entries) && err == nil; i++ {
		if err = p.fill(&entries[i].Key, depth+1); err == nil {
			err = p.fill(&entries[i].Value, depth+1)
		}
	}
	return tnkvalue.Dict(entries...), err
}

func (p *parser) extension() (v tnkvalue.Value, err error) {
	at := 1 // where the type is: after the length, which only ext 8, 16 and 32 have
	if lead := p.rest[0]; lead <= 0xc9 {
		at += 1 << (lead - 0xc7)
	}
	if at >= len(p.rest) {
		return v, msgp.ErrShortBytes
	}
	ext := buffer{kind: int8(p.rest[at])}
	if ext.kind == extTimestamp {
		return take(p, msgp.ReadTimeUTCBytes, tnkvalue.Time)
	}
	switch p.rest, err = msgp.ReadExtensionBytes(p.rest, &ext); {
	case err != nil:
		return v, err
	case ext.kind == extBuffer:
		return tnkvalue.Bytes(slices.Clip(ext.data)), nil
	case ext.kind == extDate && len(ext.data) == 8:
		return date(math.Float64frombits(binary.BigEndian.Uint64(ext.data)))
	}
	return v, fmt.Errorf("an extension of type %d and %d bytes is neither a Buffer nor a Date", ext.kind, len(ext.data))
}

func date(milliseconds float64) (tnkvalue.Value, error) {
	const furthest = 8.64e15 // of JavaScript's dates
	if math.IsNaN(milliseconds) || math.Abs(milliseconds) > furthest {
		return tnkvalue.Value{}, fmt.Errorf("%v milliseconds is no valid Date", milliseconds)
	}
	return tnkvalue.Time(time.UnixMilli(int64(milliseconds)).UTC()), nil
}
