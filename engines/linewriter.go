package engines

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"
)

const (
	// At most batchesAhead batches of about batchBytes wait for the client.
	batchBytes   = 64 << 10
	batchesAhead = 16
	// stallAfter is how long a call waits for a client that reads nothing, before it drops events.
	stallAfter = 500 * time.Millisecond
)

// A lineWriter writes batches of whole lines, in the order in which they are sent.
type lineWriter struct {
	ctx     context.Context
	batches chan []byte // nil marks the end
	done    chan struct{}
}

// newLineWriter returns a lineWriter that calls fail, which must end ctx, if it cannot write.
func newLineWriter(ctx context.Context, w io.Writer, fail func(error)) *lineWriter {
	lw := &lineWriter{ctx, make(chan []byte, batchesAhead), make(chan struct{})}
	go func() {
		defer close(lw.done)
		for {
			select {
			case <-ctx.Done():
				return
			case batch := <-lw.batches:
				if batch == nil {
					return
				}
				if _, err := w.Write(batch); err != nil {
					fail(fmt.Errorf("writing replies: %w", err))
				}
			}
		}
	}()
	return lw
}

func (lw *lineWriter) send(batch []byte) {
	select {
	case lw.batches <- batch:
	case <-lw.ctx.Done():
	}
}

// close waits until all is written, or the engine is stopped, and then returns why it was.
func (lw *lineWriter) close() error {
	lw.send(nil)
	select {
	case <-lw.done:
	case <-lw.ctx.Done():
	}
	return context.Cause(lw.ctx)
}

// A stream batches the events of one call. A client that keeps reading slows the
// call down and loses nothing. One that stops loses events, which are counted.
type stream struct {
	writer *lineWriter
	ctx    context.Context // of the call
	call   []byte          // its id
	flush  time.Duration

	mu      sync.Mutex
	batch   []byte
	count   int // of the events in batch
	dropped int
	stalled bool // the last batch was dropped
	timer   *time.Timer
}

func (s *stream) emit(event []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.batch = append(append(append(s.batch, event...), `,"call":`...), s.call...)
	s.batch = strconv.AppendInt(append(s.batch, `,"ts":`...), time.Now().UnixMicro(), 10)
	s.batch = strconv.AppendInt(append(s.batch, `,"schema":`...), schema, 10)
	s.batch = append(s.batch, "}\n"...)
	switch s.count++; {
	case len(s.batch) >= batchBytes || s.flush == 0:
		s.offer()
	case s.count > 1:
	case s.timer == nil:
		s.timer = time.AfterFunc(s.flush, s.overdue)
	default:
		s.timer.Reset(s.flush)
	}
}

func (s *stream) overdue() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.count > 0 {
		s.offer()
	}
}

// offer hands the batch to the writer, or drops it.
func (s *stream) offer() {
	if s.stalled = !s.deliver(); s.stalled {
		s.dropped, s.batch = s.dropped+s.count, s.batch[:0]
	} else {
		s.batch = make([]byte, 0, len(s.batch)+len(s.batch)/8)
	}
	s.count = 0
}

func (s *stream) deliver() bool {
	select {
	case s.writer.batches <- s.batch:
		return true
	default:
		if s.stalled {
			return false
		}
	}
	select {
	case s.writer.batches <- s.batch:
		return true
	case <-time.After(stallAfter):
	case <-s.ctx.Done():
	}
	return false
}

// close sends what remains, and returns the number of events that were dropped.
func (s *stream) close() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.timer != nil {
		s.timer.Stop()
	}
	if s.count > 0 {
		s.writer.send(s.batch)
		s.batch, s.count = nil, 0
	}
	return s.dropped
}
