//go:build linux || darwin

package inprocess

import (
	"math"
	"strconv"
	"sync/atomic"
	"unsafe"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Python takes longer to read and write JSON than to run a small call, and Go is
// several times as quick at both. So for a lone call the wire does them on
// Python's behalf, through two slots beside the rings. Its users see only lines.

const (
	// longestOffer is the longest line that is offered. The worker allows a brief call this much.
	longestOffer = 4096
	noOffer      = math.MaxUint32
)

// A callSlot has the only unread line of the requests in marshal's format too.
// The line is still in the ring, for a reader that does not look here.
type callSlot struct {
	head    atomic.Uint32 // of the ring, which thus comes in the same cache line
	offered uint32        // head if data is the last line, and otherwise noOffer
	taken   uint32        // the stamp of the last answer that the host had read by then
	data    [slotBytes - 12]byte
}

// An answerSlot has a reply that is a number, in place of a line. It comes before all that is unread in the ring.
type answerSlot struct {
	head  atomic.Uint32 // of the ring
	stamp atomic.Uint32 // bit 1 flips with each answer, and bit 0 is set for a float
	id    uint64
	value uint64
}

func slotAt[T any](memory []byte, offset int) *T { return (*T)(unsafe.Pointer(&memory[offset])) }

// offer fills the slot for data, which is about to be written, if it is a brief
// call and the worker has read all before it. The caller holds writing.
func (w *ringWire) offer(data []byte, end uint32) {
	offered := uint32(noOffer)
	if len(data) > 1 && len(data) <= longestOffer && data[1]-'0' <= 9 && w.counters[requestsTail].Load() == w.head {
		var rest []byte
		var ok bool
		w.marshalled, rest, ok = marshalArray(w.marshalled[:0], data)
		if ok && string(rest) == "\n" && len(w.marshalled) <= len(w.call.data) {
			copy(w.call.data[:], w.marshalled)
			offered, w.call.taken = end, w.taken.Load()
		}
	}
	w.call.offered = offered
}

// hasAnswer reports whether the slot has a reply that has not been read to its end.
func (w *ringWire) hasAnswer() bool { return w.answer.stamp.Load() != w.taken.Load() }

// takeAnswer gives the line that the slot stands for. The caller holds reading.
func (w *ringWire) takeAnswer(buffer []byte) int {
	stamp := w.answer.stamp.Load()
	value := tnkvalue.Int(int64(w.answer.value))
	if stamp&1 != 0 {
		value = tnkvalue.Float(math.Float64frombits(w.answer.value))
	}
	w.line = strconv.AppendUint(append(w.line[:0], `{"kind":"ok","req_id":`...), w.answer.id, 10)
	w.line, _ = tnkvalue.Codec{Compact: true}.Append(append(w.line, `,"value":`...), value) // a number cannot fail
	w.line = append(w.line, "}\n"...)
	n := copy(buffer, w.line[w.given:])
	if w.given += n; w.given == len(w.line) {
		w.given = 0
		w.taken.Store(stamp)
	}
	return n
}
