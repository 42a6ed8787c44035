//go:build linux || darwin

package inprocess

import (
	"io"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/tnkbridge/tnkbridge/internal/pipes"
)

// The layout, which python/tnkworker/wire/ring.py shares: 32-bit counters on cache
// lines of their own, then the ring of requests, then that of replies.
const (
	requestsHead, requestsTail, workerAsleep, workerWatching = 0, 32, 64, 65
	repliesHead, repliesTail, hostAsleep                     = 96, 128, 160

	headerBytes = 1 << 10
	ringBytes   = 256 << 10
	ringsBytes  = headerBytes + 2*ringBytes
)

const (
	forever = -time.Millisecond
	// looks is how often a reader looks at the ring between two yields of its core.
	looks = 4000
	// The wait for room in a full ring doubles between these.
	shortestWait, longestWait = 20 * time.Microsecond, 2 * time.Millisecond
)

// A ringWire carries the wire through memory, so that back-to-back calls make no
// system call. The pipes only wake a reader that says it sleeps, and end the wire.
type ringWire struct {
	counters *[headerBytes / 4]atomic.Uint32
	bells    *pipes.Wire
	severed  *atomic.Bool // once set, nothing passes

	writing  sync.Mutex
	requests []byte
	head     uint32
	room     int // as last seen, since a look at the worker's counter costs a cache miss

	reading sync.Mutex
	replies []byte
}

var bell = []byte{'\n'}

func newRingWire(memory []byte, bells *pipes.Wire, severed *atomic.Bool) *ringWire {
	return &ringWire{
		counters: (*[headerBytes / 4]atomic.Uint32)(unsafe.Pointer(&memory[0])), bells: bells, severed: severed,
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
	w.head, w.room = (w.head+uint32(len(data)))%ringBytes, w.room-len(data)
	w.counters[requestsHead].Store(w.head)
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
	head, tail := &w.counters[repliesHead], w.counters[repliesTail].Load()
	for start := (time.Time{}); limit > 0; pipes.YieldCore() {
		for range looks {
			if head.Load() != tail {
				return true
			}
		}
		if start.IsZero() {
			start = time.Now()
		} else if time.Since(start) > limit {
			break
		}
	}
	return head.Load() != tail
}

// take gives what is in the ring, and only after that the error of the bells.
func (w *ringWire) take(buffer []byte, ended error) (int, error) {
	w.reading.Lock()
	defer w.reading.Unlock()
	head, tail := w.counters[repliesHead].Load(), w.counters[repliesTail].Load()
	switch {
	case w.severed.Load():
		return 0, io.EOF
	case head == tail:
		return 0, ended
	}
	buffer = buffer[:min(len(buffer), int((head-tail)%ringBytes))]
	copy(buffer[copy(buffer, w.replies[tail:]):], w.replies)
	w.counters[repliesTail].Store((tail + uint32(len(buffer))) % ringBytes)
	return len(buffer), nil
}
