package relay

import (
	"io"
	"sync"
	"sync/atomic"
)

// A lane is a stream of bytes in each direction, with flow control of its own.
// One goroutine at a time may write.
type lane struct {
	stream *stream
	kind   kind

	consumed atomic.Uint32 // bytes that have been read here
	credited atomic.Uint32 // bytes that the other side has read
	room     chan struct{} // rings when that grows
	sent     uint32

	mu       sync.Mutex
	arrived  sync.Cond
	queue    [][]byte
	received uint32
	told     uint32 // consumed, at the last beat that was asked for
	finished bool
}

func (l *lane) init(s *stream, k kind) {
	l.stream, l.kind, l.room, l.arrived.L = s, k, make(chan struct{}, 1), &l.mu
}

// Write sends data in chunks, and waits while the other side is a window behind.
func (l *lane) Write(data []byte) (written int, _ error) {
	for written < len(data) {
		select {
		case <-l.stream.done:
			return written, io.ErrClosedPipe
		default:
		}
		n := min(len(data)-written, l.stream.chunk())
		if l.sent-l.credited.Load() > uint32(window-n) {
			select {
			case <-l.room:
			case <-l.stream.done:
			}
			continue
		}
		l.sent += uint32(n)
		if err := l.stream.send(l.kind, data[written:written+n]); err != nil {
			return written, err
		}
		written += n
	}
	return written, nil
}

func (l *lane) credit(consumed uint32) {
	if l.credited.Swap(consumed) != consumed {
		ring(l.room)
	}
}

// put reports whether the other side has kept to the window.
func (l *lane) put(chunk []byte) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.finished || len(chunk) == 0 {
		return true
	}
	if l.received-l.consumed.Load()+uint32(len(chunk)) > window {
		return false
	}
	l.received += uint32(len(chunk))
	l.queue = append(l.queue, chunk)
	l.arrived.Signal()
	return true
}

// finish makes Read give io.EOF after what has arrived.
func (l *lane) finish() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.finished = true
	l.arrived.Broadcast()
}

func (l *lane) Read(buffer []byte) (n int, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.queue) == 0 {
		if l.finished {
			return 0, io.EOF
		}
		l.arrived.Wait()
	}
	for len(l.queue) > 0 && n < len(buffer) {
		copied := copy(buffer[n:], l.queue[0])
		if n, l.queue[0] = n+copied, l.queue[0][copied:]; len(l.queue[0]) == 0 {
			l.queue[0], l.queue = nil, l.queue[1:]
		}
	}
	if consumed := l.consumed.Add(uint32(n)); consumed-l.told >= window/4 {
		l.told = consumed
		ring(l.stream.beat)
	}
	return n, nil
}

// total returns how many bytes have arrived.
func (l *lane) total() uint32 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.received
}
