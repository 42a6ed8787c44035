package arrowcodec

import (
	"encoding/binary"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/apache/arrow-go/v18/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"
)

// Where Arrow's flatbuffers keep the members that are looked at here.
const (
	messageKind, messageHeader, messageBodyLength, messageMetadata = 6, 8, 10, 12

	schemaFields, schemaMetadata = 6, 8
	fieldChildren, fieldMetadata = 14, 16
	dictionaryBatch              = 6
	batchVariadicCounts          = 12

	kindSchema, kindDictionary, kindBatch = 1, 2, 3
)

const (
	deepestField = 200
	// mostUnpacked bounds what a compressed payload may grow to.
	mostUnpacked = 1 << 30
)

// verify checks the counts in a stream's messages. Arrow's reader allocates for
// them unseen, so one damaged byte would end the program for want of memory.
// Like that reader, it panics where an offset leads outside the payload.
func verify(payload []byte) error {
	for len(payload) >= 4 {
		length := int32(binary.LittleEndian.Uint32(payload))
		if payload = payload[4:]; length == -1 { // the marker before a length
			continue
		}
		if length == 0 {
			break
		}
		if length < 0 || int(length) > len(payload) {
			return io.ErrUnexpectedEOF
		}
		message := flatbuffers.Table{Bytes: payload[:length:length], Pos: flatbuffers.GetUOffsetT(payload)}
		if v := (verifier{room: int64(length) / 4}); !v.message(message) {
			return fmt.Errorf("a message of %d bytes announces more than it can hold", length)
		}
		body := message.GetInt64Slot(messageBodyLength, 0)
		if payload = payload[length:]; body < 0 || body > int64(len(payload)) {
			return io.ErrUnexpectedEOF
		}
		payload = payload[body:]
	}
	return nil
}

// A verifier counts the entries of one message, each of which takes at least four bytes.
type verifier struct{ room int64 }

func (v *verifier) take(count int64) bool {
	v.room -= count
	return count >= 0 && v.room >= 0
}

func (v *verifier) message(message flatbuffers.Table) bool {
	header, ok := member(message, messageHeader)
	switch kind := message.GetByteSlot(messageKind, 0); {
	case !ok || !v.vector(message, messageMetadata, nil):
		return false
	case kind == kindSchema:
		return v.vector(header, schemaMetadata, nil) && v.fields(header, schemaFields, 0)
	case kind == kindDictionary:
		batch, ok := member(header, dictionaryBatch)
		return ok && v.batch(batch)
	default:
		return kind == kindBatch && v.batch(header)
	}
}

func (v *verifier) fields(owner flatbuffers.Table, slot flatbuffers.VOffsetT, depth int) bool {
	return depth < deepestField && v.vector(owner, slot, func(start, i flatbuffers.UOffsetT) bool {
		field := flatbuffers.Table{Bytes: owner.Bytes, Pos: owner.Indirect(start + 4*i)}
		return v.vector(field, fieldMetadata, nil) && v.fields(field, fieldChildren, depth+1)
	})
}

func (v *verifier) batch(batch flatbuffers.Table) bool {
	return v.vector(batch, batchVariadicCounts, func(start, i flatbuffers.UOffsetT) bool { return v.take(batch.GetInt64(start + 8*i)) })
}

// vector counts the entries of a vector, and checks each if there is a check.
func (v *verifier) vector(owner flatbuffers.Table, slot flatbuffers.VOffsetT, check func(start, i flatbuffers.UOffsetT) bool) bool {
	at := flatbuffers.UOffsetT(owner.Offset(slot))
	if at == 0 {
		return true
	}
	length := owner.VectorLen(at)
	ok := v.take(int64(length))
	for i := 0; ok && check != nil && i < length; i++ {
		ok = check(owner.Vector(at), flatbuffers.UOffsetT(i))
	}
	return ok
}

func member(owner flatbuffers.Table, slot flatbuffers.VOffsetT) (table flatbuffers.Table, ok bool) {
	at := flatbuffers.UOffsetT(owner.Offset(slot))
	if at != 0 {
		owner.Union(&table, at)
	}
	return table, at != 0
}

// A rationed allocator panics when it is used up, which Arrow's reader turns into an error.
type rationed struct {
	memory.GoAllocator
	left atomic.Int64
}

func (r *rationed) charge(size int) {
	if size < 0 || r.left.Add(-int64(size)) < 0 {
		panic(fmt.Errorf("it unpacks to more than the limit of %d bytes", mostUnpacked))
	}
}

func (r *rationed) Allocate(size int) []byte {
	r.charge(size)
	return r.GoAllocator.Allocate(size)
}

func (r *rationed) Reallocate(size int, data []byte) []byte {
	r.charge(max(size-len(data), 0))
	return r.GoAllocator.Reallocate(size, data)
}
