package procwire

import (
	"context"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
)

const (
	defaultHandlers = 1024

	// A child reads ahead of its handlers, so that it sees an abort behind requests
	// that wait. Small requests have a budget of their own, so that a large one
	// that runs for long does not keep them out.
	largestSmall = 64 << 10
	smallBudget  = 16 << 20
	largeBudget  = 64 << 20
	// overhead is roughly what a request or a chunk takes besides its payload.
	overhead = 512
)

// A lane runs requests in the order of their arrival, so many at a time.
type lane struct {
	width, running int
	queue          []*request
}

// A budget counts the bytes of requests that wait or run. The last one may overdraw it.
type budget struct{ limit, used int64 }

func (s *server) budgetFor(h frame.Header) (_ *budget, cost int64) {
	if cost = int64(h.Length) + overhead; h.Length > largestSmall {
		return &s.large, cost
	}
	return &s.small, cost
}

func (s *server) laneFor(r *request) *lane {
	if r.handler.inOrder {
		return &s.ordered
	}
	return &s.parallel
}

// awaitRoom waits until a request may be read, and reports false if the server closes first.
func (s *server) awaitRoom(h frame.Header) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for b, _ := s.budgetFor(h); b.used >= b.limit && !s.closed; s.freed.Wait() {
		s.writer.Flush()
	}
	return !s.closed
}

func (s *server) awaitIdle(patience time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	late := false
	defer time.AfterFunc(patience, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		late = true
		s.freed.Broadcast()
	}).Stop()
	for s.small.used+s.large.used > 0 && !late {
		s.freed.Wait()
	}
}

// schedule starts or queues a request, or reports that the reader should run it itself.
func (s *server) schedule(r *request) (inline bool) {
	parent := s.answered
	if r.handler.response == none {
		parent = s.unanswered
	}
	r.ctx, r.cancel = context.WithCancel(parent)

	s.mu.Lock()
	defer s.mu.Unlock()
	b, cost := s.budgetFor(r.header)
	if b.used += cost; r.header.ID != 0 {
		s.active[r.header.ID] = r
	}
	l := s.laneFor(r)
	if l.running == l.width {
		l.queue = append(l.queue, r)
		return false
	}
	l.running++
	if inline = r.handler.isQuick() && b == &s.small; !inline {
		go s.work(r, true)
	}
	return inline
}

// work runs r, and has what waits in its lane run: here if more is set, or else on a new goroutine.
func (s *server) work(r *request, more bool) {
	defer func() {
		if r != nil { // the handler has ended its goroutine
			r.fail(errGoexit)
			if next := s.retire(r); next != nil {
				go s.work(next, true)
			}
		}
	}()
	for r != nil {
		r.run()
		if r = s.retire(r); r != nil && !more {
			go s.work(r, true)
			r = nil
		}
	}
}

// retire forgets a request, and returns the one that takes its place in the lane.
func (s *server) retire(r *request) (next *request) {
	if r.cancel(); s.recycle {
		frame.Recycle(r.payload)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.active[r.header.ID] == r {
		delete(s.active, r.header.ID)
	}
	b, cost := s.budgetFor(r.header)
	b.used -= cost
	s.freed.Broadcast()
	l := s.laneFor(r)
	if len(l.queue) == 0 {
		l.running--
		return nil
	}
	next, l.queue[0] = l.queue[0], nil
	l.queue = l.queue[1:]
	return next
}

func (s *server) abort(id uint32) {
	s.mu.Lock()
	r := s.active[id]
	s.mu.Unlock()
	if r != nil {
		r.cancel()
	}
}
