package frame

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync"
)

const (
	// largestCopied is the longest payload that goes through the queue. A longer one is written from where it lies.
	largestCopied = 32 << 10
	queueLimit    = 256 << 10
	// backlogLimit is how many bytes may wait for their turn before the writer counts as congested.
	backlogLimit = 8 << 20
)

// A Sink is where a [Writer] writes.
type Sink interface {
	io.Writer
	// WriteUntil returns how much of data it wrote. It gives up rather than wait
	// once stop is closed, and may do so sooner.
	WriteUntil(stop <-chan struct{}, data []byte) int
}

// now is a stop for a write that must not wait.
var now = func() chan struct{} {
	closed := make(chan struct{})
	close(closed)
	return closed
}()

// A Writer writes whole frames for any number of goroutines, and makes them wait
// while the peer does not read. It keeps no payload after a method has returned.
type Writer struct {
	sink Sink

	mu      sync.Mutex
	queue   []byte // frames that follow what is being written
	spare   []byte
	writing bool            // somebody is using the sink, and will then see to the queue
	waiting []chan struct{} // in order of arrival; each is closed when the sink is its own
	backlog int             // the bytes of the writes that have not returned
	changed chan struct{}   // closed when writing ends or backlog falls; nil unless somebody waits for that
	err     error
}

// NewWriter returns a writer to sink. Closing the sink ends all that waits for it.
func NewWriter(sink Sink) *Writer { return &Writer{sink: sink} }

// TryWrite takes a frame if it can without waiting. Unless flush is set, the
// frame may stay in the queue until the next write or [Writer.Flush].
func (w *Writer) TryWrite(h Header, payload []byte, flush bool) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(payload) > largestCopied || len(w.queue) >= queueLimit || len(w.waiting) > 0 || w.err != nil {
		return false
	}
	h.Length = uint32(len(payload))
	if w.queue = append(h.Append(w.queue), payload...); flush {
		w.flush()
	}
	return true
}

// Post takes a frame without payload, however full the queue is.
func (w *Writer) Post(h Header) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.queue = h.Append(w.queue)
	w.flush()
}

// Flush sets the queue on its way.
func (w *Writer) Flush() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.flush()
}

// Write writes a frame. One that it has begun is finished in the background if
// ctx ends, and counts as written.
func (w *Writer) Write(ctx context.Context, h Header, payload []byte) error {
	if w.TryWrite(h, payload, true) {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.backlog += len(payload)
	err := w.awaitTurn(ctx)
	if err == nil {
		h.Length = uint32(len(payload))
		w.queue = h.Append(w.queue)
		w.send(ctx.Done(), payload)
	}
	w.backlog -= len(payload)
	w.announce()
	return err
}

// awaitTurn makes the caller the one who is writing, unless it returns an error.
func (w *Writer) awaitTurn(ctx context.Context) error {
	if w.writing {
		turn := make(chan struct{})
		w.waiting = append(w.waiting, turn)
		w.mu.Unlock()
		select {
		case <-turn:
		case <-ctx.Done():
		}
		w.mu.Lock()
		if i := slices.Index(w.waiting, turn); i >= 0 {
			w.waiting = slices.Delete(w.waiting, i, i+1)
			return ctx.Err()
		}
	}
	w.writing = true
	err := cmp.Or(ctx.Err(), w.err)
	if err != nil {
		w.pass()
	}
	return err
}

func (w *Writer) flush() {
	if !w.writing && len(w.queue) > 0 {
		w.writing = true
		w.send(now, nil)
	}
}

// send writes the queue and then payload until stop, leaves the rest to a
// goroutine, and passes the sink on. The caller is the one who is writing.
func (w *Writer) send(stop <-chan struct{}, payload []byte) {
	queue := w.queue
	w.queue, w.spare = w.spare[:0], nil
	w.mu.Unlock()
	rest := queue[w.sink.WriteUntil(stop, queue):]
	if len(rest) == 0 && len(payload) > 0 {
		payload = payload[w.sink.WriteUntil(stop, payload):]
	}
	rest = append(rest, payload...)
	w.mu.Lock()
	if len(rest) > 0 {
		go w.finish(rest)
		return
	}
	w.spare = queue
	w.pass()
}

func (w *Writer) finish(rest []byte) {
	_, err := w.sink.Write(rest)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.err = cmp.Or(w.err, err)
	w.pass()
}

// pass gives the sink to the next who needs it.
func (w *Writer) pass() {
	switch {
	case len(w.waiting) > 0:
		close(w.waiting[0])
		w.waiting = w.waiting[1:]
	case len(w.queue) > 0 && w.err == nil:
		go w.finish(w.queue)
		w.queue, w.spare = w.spare[:0], nil
	default:
		w.queue, w.writing = w.queue[:0], false
		w.announce()
	}
}

func (w *Writer) announce() {
	if w.changed != nil {
		close(w.changed)
		w.changed = nil
	}
}

// AwaitRoom waits while the writer is congested, so that no more is made for it meanwhile.
func (w *Writer) AwaitRoom(ctx context.Context) {
	w.await(ctx, func() bool { return w.backlog < backlogLimit })
}

// Drain waits until all that the writer has taken is with the system.
func (w *Writer) Drain(ctx context.Context) {
	w.Flush()
	w.await(ctx, func() bool { return !w.writing })
}

func (w *Writer) await(ctx context.Context, condition func() bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for !condition() && ctx.Err() == nil {
		if w.changed == nil {
			w.changed = make(chan struct{})
		}
		changed := w.changed
		w.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		w.mu.Lock()
	}
}
