package bridge

import (
	"context"
	"sync"
	"time"
)

// A waiter is a caller in a pool's queue. Whoever takes it out sets member or err, and rings.
type waiter struct {
	previous, next *waiter
	queued         bool
	since          time.Duration // after epoch

	bell   chan struct{}
	member *member
	err    error
}

var waiters = sync.Pool{New: func() any { return &waiter{bell: make(chan struct{}, 1)} }}

// A waitQueue is a list through the waiters themselves, so that waiting allocates nothing.
type waitQueue struct{ first, last *waiter }

func (q *waitQueue) push(w *waiter) {
	if w.previous, w.queued = q.last, true; q.last == nil {
		q.first = w
	} else {
		q.last.next = w
	}
	q.last = w
}

func (q *waitQueue) remove(w *waiter) {
	if w.previous == nil {
		q.first = w.next
	} else {
		w.previous.next = w.next
	}
	if w.next == nil {
		q.last = w.previous
	} else {
		w.next.previous = w.previous
	}
	w.previous, w.next, w.queued = nil, nil, false
}

// acquire takes a place on the least loaded member, waiting for one if need be.
func (p *Pool) acquire(ctx context.Context) (*member, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p.mu.Lock()
	m, err := p.tryAcquire()
	if m != nil || err != nil {
		p.mu.Unlock()
		return m, err
	}
	w := waiters.Get().(*waiter)
	w.since = time.Since(epoch)
	p.queue.push(w)
	p.stats.Waiting++
	p.stats.Waits++
	p.mu.Unlock()

	p.wait(ctx, w)
	m, err = w.member, w.err
	w.member, w.err = nil, nil
	waiters.Put(w)
	return m, err
}

// tryAcquire returns neither a member nor an error if the caller is to wait. The caller holds mu.
func (p *Pool) tryAcquire() (*member, error) {
	if p.drained != nil {
		return nil, ErrClosed
	}
	if p.queue.first == nil { // or else no member has room
		if m := p.leastLoaded(); m != nil {
			p.take(m)
			return m, nil
		}
		if p.all(func(m *member) bool { return m.resting }) {
			return nil, p.members[0].startErr
		}
	}
	if p.stats.Waiting >= p.config.MaxQueue {
		p.stats.Rejected++
		return nil, ErrQueueFull
	}
	return nil, nil
}

func (p *Pool) all(holds func(*member) bool) bool {
	for _, m := range p.members {
		if !holds(m) {
			return false
		}
	}
	return true
}

// leastLoaded returns nil if no member has room. The caller holds mu.
func (p *Pool) leastLoaded() (best *member) {
	at, least := p.next, p.config.Concurrency
	for range p.members {
		m := p.members[at]
		if at++; at == len(p.members) {
			at = 0
		}
		if m.load < least && m.isUp() {
			if best, least, p.next = m, m.load, at; least == 0 {
				break
			}
		}
	}
	return best
}

func (p *Pool) take(m *member) {
	m.load++
	p.stats.Active++
	p.stats.Calls++
}

func (p *Pool) wait(ctx context.Context, w *waiter) {
	done := ctx.Done()
	if done == nil {
		<-w.bell
		return
	}
	select {
	case <-w.bell:
	case <-done:
		p.mu.Lock()
		if w.queued {
			p.answer(w, nil, ctx.Err())
			p.noteDrained()
		}
		p.mu.Unlock()
		<-w.bell
	}
}

// answer ends a wait. The caller holds mu.
func (p *Pool) answer(w *waiter, m *member, err error) {
	p.queue.remove(w)
	p.stats.Waiting--
	p.stats.WaitTime += time.Since(epoch) - w.since
	w.member, w.err = m, err
	w.bell <- struct{}{}
}

// handOver gives the room that a member has to the first waiters. The caller holds mu.
func (p *Pool) handOver(m *member) {
	for p.queue.first != nil && m.load < p.config.Concurrency && m.isUp() {
		p.take(m)
		p.answer(p.queue.first, m, nil)
	}
}

// refuseWaiters empties the queue. The caller holds mu.
func (p *Pool) refuseWaiters(err error) {
	for p.queue.first != nil {
		p.answer(p.queue.first, nil, err)
	}
	p.noteDrained()
}

// release gives back a place: at once, unless a cancelled call is still in it or the worker is to be measured.
func (p *Pool) release(m *member) {
	unwinding := m.link().conn.ClaimAbandoned()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stats.Active--
	switch measuring := p.needsMeasuring(m); {
	case p.config.MaxCalls == 1:
		m.stopping = m.current.Load()
		p.vacate(m)
	case unwinding == nil && !measuring:
		p.vacate(m)
	default:
		p.spawn(func() {
			for _, ended := range unwinding {
				p.awaitUnwinding(m, ended)
			}
			if measuring {
				p.measure(m)
			}
			p.mu.Lock()
			defer p.mu.Unlock()
			p.vacate(m)
		})
	}
	p.noteDrained()
}

// vacate frees a place for the next caller. The caller holds mu.
func (p *Pool) vacate(m *member) {
	m.load--
	if limit := p.config.MaxCalls; limit > 1 && m.calls() >= uint64(limit) {
		p.recycleSoon(m)
	}
	p.handOver(m)
	m.stopIfFree()
}
