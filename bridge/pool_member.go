package bridge

import (
	"context"
	"time"
)

// measureInterval is how often a busy worker is asked for its memory.
const measureInterval = 10 * time.Millisecond

// A member is one of a pool's workers. After a crash it starts again as any Bridge
// does. When it is recycled or reloaded, a new member takes its place.
type member struct {
	*Bridge
	// stateless is pinned, so that no call waits for a restart that another member could spare it.
	stateless *Session
	wake      chan struct{} // has its supervisor look at stopping and retired
	ended     chan struct{} // closed once it has been retired and closed

	// Guarded by the pool's mu.
	load      int   // places that are taken
	stuck     int   // those of them that cancelled calls hold beyond the grace period
	retired   bool  // it has been replaced, and ends once it is free
	stopping  *link // is to be closed once it is free, and started again
	recycling *link // is due, and a successor is on its way
	startErr  error // of the last attempt to restart it
	resting   bool  // the next attempt is far off, or never
	measured  time.Time
}

func startMember(ctx context.Context, c *config) (*member, error) {
	b, err := start(ctx, c)
	if err != nil {
		return nil, err
	}
	m := &member{
		Bridge: b, stateless: &Session{bridge: b, id: b.session.id, stateless: true},
		wake: make(chan struct{}, 1), ended: make(chan struct{}),
	}
	m.stateless.pinned.Store(b.current.Load())
	return m, nil
}

// link returns the run of the worker that the pool's calls go to.
func (m *member) link() *link { return m.stateless.pinned.Load() }

// isUp reports whether the member takes callers.
func (m *member) isUp() bool {
	l := m.link()
	return !m.retired && m.stopping != l && l.conn.Err() == nil
}

// calls returns how many requests of callers the worker has answered, or perhaps a few less.
func (m *member) calls() uint64 {
	l := m.link()
	replies := l.conn.Replies() - l.setupReplies
	return replies - min(replies, l.upkeepReplies)
}

// uncountedRestarts are those that the supervisor has yet to see, because a session got there first.
func (m *member) uncountedRestarts() int64 {
	l := m.link()
	restarts := m.current.Load().generation - l.generation
	if restarts > 0 && l.wasRetired() {
		restarts--
	}
	return int64(restarts)
}

func (m *member) isFree() bool { return m.load == m.stuck }

func (m *member) stopIfFree() {
	if m.isFree() && (m.retired || m.stopping != nil) {
		select {
		case m.wake <- struct{}{}:
		default:
		}
	}
}

// needsMeasuring reports whether the worker is now to be asked for its memory. The caller holds mu.
func (p *Pool) needsMeasuring(m *member) bool {
	l := m.link()
	if p.config.MaxMemory == 0 || !m.isUp() || m.recycling == l || time.Since(m.measured) < measureInterval {
		return false
	}
	if m.measured = time.Now(); l.guard == nil {
		l.upkeepReplies++
	}
	return true
}

// measure has the worker recycled if it has grown too large.
func (p *Pool) measure(m *member) {
	var stats Stats
	if l := m.link(); l.guard == nil {
		stats, _ = m.stateless.stats(m.life) // if it has ended, its supervisor sees to it
	} else { // a confined worker might lie, or never answer
		stats.Memory = resident(l.info.PID)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	m.measured = time.Now()
	if stats.Memory > p.config.MaxMemory {
		p.recycleSoon(m)
	}
}

// awaitUnwinding returns when a cancelled call has ended. A worker with threads
// outlives one that will not, so it is recycled if such calls hold all its places.
func (p *Pool) awaitUnwinding(m *member, ended <-chan struct{}) {
	if m.link().hasThreads() {
		select {
		case <-ended:
			return
		case <-time.After(m.config.grace):
		}
		p.addStuck(m, 1)
		defer p.addStuck(m, -1)
	}
	<-ended
}

func (p *Pool) addStuck(m *member, n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.stuck += n; m.stuck >= p.config.Concurrency {
		p.recycleSoon(m)
	}
	m.stopIfFree()
}

// supervise starts a member's worker again as soon as it ends, until the member is closed.
func (p *Pool) supervise(m *member) {
	for m.life.Err() == nil {
		select {
		case <-m.link().conn.Failed():
			if !p.stop(m) {
				p.restart(m)
			}
		case <-m.wake:
			p.stop(m)
		case <-m.life.Done():
		}
	}
}

// stop ends a worker that is free and marked to end. It reports whether the member needs no restart.
func (p *Pool) stop(m *member) (retired bool) {
	p.mu.Lock()
	free, retired, l := m.isFree(), m.retired, m.stopping
	if free && !retired && l != nil && l.conn.Err() == nil {
		p.stats.Recycled++
	}
	p.mu.Unlock()
	switch {
	case retired:
		p.closeWhenFree(m)
	case free && l != nil:
		_ = l.close(m.config.closeTimeout) // nobody is waiting to hear
	}
	return retired
}

// restart makes one attempt to replace a worker that has ended.
func (p *Pool) restart(m *member) {
	_, err := m.restart(m.life, m.link())
	if m.life.Err() != nil {
		return
	}
	rest := m.rest()

	p.mu.Lock()
	m.startErr, m.resting = err, err != nil && rest > 0
	p.noteStart(err)
	if err == nil {
		p.stats.Restarts += m.uncountedRestarts()
		l := m.current.Load()
		m.stateless.pinned.Store(l)
		if m.stopping != l {
			m.stopping = nil
		}
		p.handOver(m)
	} else if p.all(func(m *member) bool { return m.startErr != nil }) {
		p.refuseWaiters(err)
	}
	p.mu.Unlock()

	if err != nil && rest > 0 {
		select {
		case <-time.After(rest):
		case <-m.wake:
		case <-m.life.Done():
		}
		p.mu.Lock()
		m.resting = false
		p.mu.Unlock()
	}
}

// noteStart records how an attempt to start a worker went. The caller holds mu.
func (p *Pool) noteStart(err error) {
	if p.stats.StartError = ""; err != nil {
		p.stats.StartError = err.Error()
	}
}
