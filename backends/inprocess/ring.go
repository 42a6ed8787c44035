//go:build linux || darwin

package inprocess

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/pipes"
)

// The layout, which python/tnkworker/wire/ring.py shares: 32-bit counters on cache lines
// of their own and the two slots of shortcut.go, then the ring of requests, then that of replies.
const (
	requestsTail, workerAsleep, workerWatching = 0, 32, 33
	repliesTail, hostAsleep                    = 64, 96
	answerOffset, callOffset                   = 512, 1024

	slotBytes   = 7 << 10
	headerBytes = callOffset + slotBytes
	ringBytes   = 256 << 10
	ringsBytes  = headerBytes + 2*ringBytes
)

const (
	forever = -time.Millisecond
	// mostLooks is how often a reader looks at the ring between two yields of its core.
	mostLooks = 16000
	// A yield that takes crowdedTime let another thread run, perhaps the worker's, so looking on would delay it.
	crowdedTime = 2 * time.Microsecond
	// The wait for room in a full ring doubles between these.
	shortestWait, longestWait = 20 * time.Microsecond, 2 * time.Millisecond
)

// A ringWire carries the wire through memory, so that back-to-back calls make no
// system call. The pipes only wake a reader that says it sleeps, and end the wire.
type ringWire struct {
	counters *[answerOffset / 4]atomic.Uint32
	bells    *pipes.Wire
	severed  *atomic.Bool // once set, nothing passes

	writing    sync.Mutex
	requests   []byte
	head       uint32
	room       int // as last seen, since a look at the worker's counter costs a cache miss
	call       *callSlot
	marshalled []byte

	reading sync.Mutex
	replies []byte
	looks   atomic.Int32
	answer  *answerSlot
	taken   atomic.Uint32 // the stamp of the last answer that was read
	line    []byte        // of the answer
	given   int           // how much of it has been read
}

var bell = []byte{'\n'}

func newRingWire(memory []byte, bells *pipes.Wire, severed *atomic.Bool) *ringWire {
	return &ringWire{
		counters: slotAt[[answerOffset / 4]atomic.Uint32](memory, 0), bells: bells, severed: severed,
		call: slotAt[callSlot](memory, callOffset), answer: slotAt[answerSlot](memory, answerOffset),
		requests: memory[headerBytes:][:ringBytes], replies: memory[headerBytes+ringBytes:],
	}
}

// TryWrite writes as much as fits without waiting.
func (w *ringWire) TryWrite(data []byte) int {
	if w.severed.Load() {
		return 0
	}
	w.writing.Lock()
	if w.room < len(data) {
		w.room = int((w.counters[requestsTail].Load() - w.head - 1) % ringBytes)
	}
	data = data[:min(len(data), w.room)]
	copy(w.requests, data[copy(w.requests[w.head:], data):])
	end := (w.head + uint32(len(data))) % ringBytes
	w.offer(data, end)
	w.head, w.room = end, w.room-len(data)
	w.call.head.Store(end)
	w.writing.Unlock()
	if len(data) > 0 && w.counters[workerAsleep].Load()|w.counters[workerWatching].Load() != 0 {
		w.bells.TryWrite(bell)
	}
	return len(data)
}

func (w *ringWire) Write(data []byte) (written int, _ error) {
	for wait := shortestWait; ; wait = min(2*wait, longestWait) {
		n := w.TryWrite(data[written:])
		if written += n; written == len(data) {
			return written, nil
		}
		if n > 0 {
			wait = shortestWait
		}
		if _, err := w.bells.Write(bell); err != nil { // which tells whether the wire has ended
			return written, err
		}
		time.Sleep(wait)
	}
}

func (w *ringWire) Read(buffer []byte) (int, error) {
	for {
		if n, err := w.TryRead(buffer, 0, forever); n > 0 || err != nil {
			return n, err
		}
	}
}

// TryRead is Read with a bounded wait, as for the pipes.
func (w *ringWire) TryRead(buffer []byte, spin, block time.Duration) (int, error) {
	if w.spin(spin) || block == 0 {
		return w.take(buffer, nil)
	}
	var err error
	w.counters[hostAsleep].Add(1)
	if !w.spin(0) {
		_, err = w.bells.TryRead(buffer, 0, block)
	}
	w.counters[hostAsleep].Add(^uint32(0))
	return w.take(buffer, err)
}

// spin reports whether there is something to read, looking for up to so long.
func (w *ringWire) spin(limit time.Duration) bool {
	slot, tail, taken := w.answer, w.counters[repliesTail].Load(), w.taken.Load()
	arrived := func() bool { return slot.head.Load() != tail || slot.stamp.Load() != taken }
	for start := (time.Time{}); limit > 0; {
		for range w.looks.Load() {
			if arrived() {
				return true
			}
		}
		now := time.Now()
		if start.IsZero() {
			start = now
		} else if now.Sub(start) > limit {
			break
		}
		if pipes.YieldCore(); time.Since(now) < crowdedTime {
			w.looks.Store(mostLooks)
		} else {
			w.looks.Store(1)
		}
	}
	return arrived()
}

// take gives what is in the ring, and only after that the error of the bells.
func (w *ringWire) take(buffer []byte, ended error) (int, error) {
	w.reading.Lock()
	defer w.reading.Unlock()
	head, tail := w.answer.head.Load(), w.counters[repliesTail].Load()
	switch {
	case w.severed.Load():
		return 0, io.EOF
	case w.hasAnswer(): // looked at after head, so that no later line gets ahead of it
		return w.takeAnswer(buffer), nil
	case head == tail:
		return 0, ended
	}
	buffer = buffer[:min(len(buffer), int((head-tail)%ringBytes))]
	copy(buffer[copy(buffer, w.replies[tail:]):], w.replies)
	w.counters[repliesTail].Store((tail + uint32(len(buffer))) % ringBytes)
	return len(buffer), nil
}
