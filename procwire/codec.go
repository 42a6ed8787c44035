package procwire

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/msgpack"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Codec turns values into payloads and back. The handshake does not name
// codecs, so the two sides must agree on them beforehand. It must be safe for
// concurrent use.
type Codec[T any] interface {
	// Encode returns the payload of v. It may append that to scratch, which it must not keep.
	Encode(scratch []byte, v T) ([]byte, error)
	// Decode returns the value of a payload, which it may keep.
	Decode(payload []byte) (T, error)
}

// MessagePack returns the default codec. It converts as package tnkvalue does,
// exactly or not at all, with a Buffer for []byte and a Date for time.Time.
// For struct{} it sends nil and accepts anything.
func MessagePack[T any]() Codec[T] { return messagePack[T]{} }

type messagePack[T any] struct{}

func (messagePack[T]) Encode(scratch []byte, v T) ([]byte, error) {
	switch v := any(&v).(type) {
	case *tnkvalue.Value:
		return msgpack.Append(scratch, *v)
	case *struct{}:
		return msgpack.Append(scratch, tnkvalue.None())
	}
	value, err := tnkvalue.Of(v)
	if err != nil {
		return nil, err
	}
	return msgpack.Append(scratch, value)
}

func (messagePack[T]) Decode(payload []byte) (v T, err error) {
	value, err := msgpack.Parse(payload)
	if err != nil {
		return v, err
	}
	switch into := any(&v).(type) {
	case *tnkvalue.Value:
		*into = value
	case *struct{}:
	default:
		return msgpack.As[T](value)
	}
	return v, nil
}

// Raw returns the codec whose payload is the bytes themselves, without a copy.
// It matches both of Node's raw codecs.
func Raw() Codec[[]byte] { return raw{} }

type raw struct{}

func (raw) Encode(_, v []byte) ([]byte, error) { return v, nil }

func (raw) Decode(payload []byte) ([]byte, error) { return payload, nil }

// Recycle gives up the bytes of a [Raw] payload, up to their capacity, so that a
// later one can be read into them. That is optional, and makes large payloads
// faster. The caller must not touch them again.
func Recycle(payload []byte) { frame.Recycle(payload) }

func orDefault[T any](codec Codec[T]) Codec[T] {
	if codec == nil {
		return messagePack[T]{}
	}
	return codec
}

// A scratch is room to encode into. It grows to what it has been too small for, up to largestScratch.
type scratch struct{ room []byte }

const largestScratch = 1 << 20

var scratches = sync.Pool{New: func() any { return &scratch{make([]byte, 0, 1024)} }}

// encode lends the payload of v to use, unless it is longer than limit.
func encode[T any](codec Codec[T], v T, limit int, use func(payload []byte) error) error {
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	payload, err := orDefault(codec).Encode(s.room, v)
	if err != nil {
		return err
	}
	if n := len(payload); n > cap(s.room) && n <= largestScratch/2 {
		s.room = make([]byte, 0, 2*n) // the payload itself may be the caller's
	}
	if len(payload) > limit {
		return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrPayloadTooLarge, len(payload), limit)
	}
	return use(payload)
}

// payloadLimit returns the limit that a MaxPayload stands for.
func payloadLimit(setting int) (int, error) {
	if setting < 0 || int64(setting) > frame.LargestPayload {
		return 0, fmt.Errorf("MaxPayload is %d, and must be between 0 and %d", setting, frame.LargestPayload)
	}
	return cmp.Or(setting, frame.DefaultLimit), nil
}
