package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"
)

// Restarts say how a worker that has ended is replaced. The first replacement
// starts at once. It failed if it ends within ten seconds without having answered
// a call, and each failure in a row doubles the wait. A zero field keeps its default.
type Restarts struct {
	Delay    time.Duration // after the first failure; 25 ms by default
	MaxDelay time.Duration // 2 s by default
	// InARow caps the failures, at 10 by default. From then on there is one
	// attempt every Rest, and calls in between fail at once. If it is negative
	// no worker is ever replaced.
	InARow int
	Rest   time.Duration // 30 s by default
}

func (r Restarts) isCapped(failures int) bool { return failures >= max(cmp.Or(r.InARow, 10), 1) }

// wait returns the time from the last of so many failures in a row to the next attempt.
func (r Restarts) wait(failures int) time.Duration {
	if r.isCapped(failures) {
		return cmp.Or(r.Rest, 30*time.Second)
	}
	return min(cmp.Or(r.Delay, 25*time.Millisecond)<<min(failures-1, 20), cmp.Or(r.MaxDelay, 2*time.Second))
}

// provenAfter is how long a worker must live to count as sound without having answered.
const provenAfter = 10 * time.Second

// A supervisor is a bridge's state between workers.
type supervisor struct {
	attempt  *attempt // in progress
	judged   *link    // the last whose end has been counted
	failures int
	last     time.Time // when the last failure was counted
	reason   error
}

type attempt struct {
	done chan struct{}
	err  error
}

// restart returns the successor of a link that has ended. The start belongs to
// the bridge: a caller that gives up does not waste it.
func (b *Bridge) restart(ctx context.Context, ended *link) (*link, error) {
	b.mu.Lock()
	if l := b.current.Load(); l != ended {
		b.mu.Unlock()
		return l, nil
	}
	var err error
	if b.supervisor.attempt == nil {
		err = b.beginAttempt(ended)
	}
	a := b.supervisor.attempt
	b.mu.Unlock()
	if err != nil {
		return nil, err
	}
	select {
	case <-a.done:
		return b.current.Load(), a.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (b *Bridge) beginAttempt(ended *link) error {
	s, policy := &b.supervisor, b.config.restarts
	if b.life.Err() != nil {
		return ErrClosed
	}
	if s.judged != ended {
		s.judged, s.last, s.reason = ended, time.Now(), ended.conn.Err()
		if s.failures++; ended.generation == 0 || ended.wasSound() {
			s.failures = 0
		}
	}
	var delay time.Duration
	if s.failures > 0 {
		delay = policy.wait(s.failures) - time.Since(s.last)
	}
	switch {
	case policy.InARow < 0 && !ended.wasRetired():
		return s.reason
	case policy.isCapped(s.failures) && delay > 0:
		return fmt.Errorf("%d workers in a row have failed, so none starts for %v: %w",
			s.failures, delay.Round(time.Millisecond), s.reason)
	}
	s.attempt = &attempt{done: make(chan struct{})}
	go b.replace(ended, delay)
	return nil
}

// rest returns for how long restart will refuse to make an attempt.
func (b *Bridge) rest() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch s, policy := &b.supervisor, b.config.restarts; {
	case policy.InARow < 0 && !b.current.Load().wasRetired():
		return math.MaxInt64
	case policy.isCapped(s.failures):
		return policy.wait(s.failures) - time.Since(s.last)
	}
	return 0
}

func (l *link) wasSound() bool {
	return l.conn.Replies() > l.setupReplies || l.conn.Ended().Sub(l.ready) > provenAfter || l.wasRetired()
}

// wasRetired reports whether a pool closed the link to recycle its worker.
func (l *link) wasRetired() bool { return errors.Is(l.conn.Err(), ErrClosed) }

func (b *Bridge) replace(ended *link, delay time.Duration) {
	_ = ended.close(0)
	select {
	case <-time.After(delay):
	case <-b.life.Done():
	}
	l, err := b.connect(b.life)

	b.mu.Lock()
	defer b.mu.Unlock()
	s := &b.supervisor
	switch {
	case err == nil:
		b.current.Store(l)
	case b.life.Err() != nil:
		s.attempt.err = ErrClosed
	default:
		s.attempt.err = fmt.Errorf("%w, and a new one did not start: %w", ErrWorkerCrash, err)
		s.failures, s.last, s.reason = s.failures+1, time.Now(), s.attempt.err
	}
	close(s.attempt.done)
	s.attempt = nil
}

func (b *Bridge) awaitRestart() {
	b.mu.Lock()
	a := b.supervisor.attempt
	b.mu.Unlock()
	if a != nil {
		<-a.done
	}
}
