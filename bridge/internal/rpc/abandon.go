package rpc

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"time"
)

const (
	// nudgeInterval is how often a cancelled call that has not ended is looked at.
	nudgeInterval = 50 * time.Millisecond
	// doubt stretches the grace period where another call may be what keeps a worker with threads silent.
	doubt = 10
)

// An abandonment is the state of a call that is still in progress though nobody waits for it. It is guarded by conn.mu.
type abandonment struct {
	ended    chan struct{}
	claimed  bool
	enforcer *time.Timer

	// A worker with threads says that it is alive, and then so does its event loop.
	threads   int // how many it has, once it has said so
	loopAlive bool
	stuck     bool // the grace period is over, and the worker was spared
}

// abandon is called with mu held.
func (call *Call) abandon(insist bool) {
	call.abandoned = &abandonment{ended: make(chan struct{})}
	call.conn.unclaimed.Store(true)
	if insist {
		call.enforce(0, call.conn.replies)
	}
}

// ended is called with mu held, when a call is no longer pending.
func (call *Call) ended() {
	if a := call.abandoned; a != nil {
		close(a.ended)
		if a.enforcer != nil {
			a.enforcer.Stop()
		}
	}
}

// ClaimAbandoned returns a channel for each abandoned call that is still in
// progress and has not been claimed before. It is closed when that call ends.
func (c *Conn) ClaimAbandoned() (ends []<-chan struct{}) {
	if !c.unclaimed.Load() {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unclaimed.Store(false)
	for _, call := range c.pending {
		if a := call.abandoned; a != nil && !a.claimed {
			a.claimed, ends = true, append(ends, a.ended)
		}
	}
	return ends
}

// StartThreads has the worker run calls on its threads from now on.
func (c *Conn) StartThreads() {
	c.mu.Lock()
	c.threaded = true
	c.mu.Unlock()
	c.Post([]byte(`{"cmd":"start_threads"}`))
}

// stopping reads the worker's word that it has heard of the interrupt: `"threads":4}`, or `}` from the event loop.
func (call *Call) stopping(body []byte) {
	a := call.abandoned
	if a == nil {
		return
	}
	if count, ok := bytes.CutPrefix(body, []byte(`"threads":`)); ok {
		a.threads, _ = strconv.Atoi(string(bytes.TrimRight(count, "}\r\n")))
	} else {
		a.loopAlive = true
	}
}

// enforce kills the worker once the call has run on for the grace period, unless the worker can go on
// without it. Time that it spends queued behind another call does not count. The caller holds mu.
func (call *Call) enforce(ignored time.Duration, replies uint64) {
	c := call.conn
	interval := min(nudgeInterval, max(c.options.Grace-ignored, time.Millisecond))
	call.abandoned.enforcer = time.AfterFunc(interval, func() {
		c.mu.Lock()
		if c.pending[call.id] != call {
			c.mu.Unlock()
			return
		}
		blamed := call.blame(interval, c.replies != replies)
		if c.options.Wary { // whatever it claims to be busy with
			blamed = max(blamed, interval/doubt)
		}
		var reason error
		if ignored += blamed; ignored < c.options.Grace {
			call.enforce(ignored, c.replies)
		} else {
			reason = call.overstay()
		}
		c.mu.Unlock()
		switch {
		case reason != nil:
			c.kill(reason)
		case blamed > 0:
			c.worker.Nudge()
		}
	})
}

// blame returns for how much of an interval nothing but the call itself kept it from ending.
func (call *Call) blame(interval time.Duration, othersAnswered bool) time.Duration {
	c := call.conn
	switch {
	case !c.threaded:
		if call.isRunning(othersAnswered) {
			return interval
		}
		return 0
	case call.abandoned.threads > 0:
		return interval
	case othersAnswered: // so the interrupt will be read
		return 0
	}
	// Some call keeps the GIL. It may well be an earlier one, whose caller is still waiting.
	for id, other := range c.pending {
		if id < call.id && other.abandoned == nil && !other.awaiting {
			return interval / doubt
		}
	}
	return interval
}

// isRunning reports whether a worker without threads has got to the call.
func (call *Call) isRunning(othersAnswered bool) bool {
	c := call.conn
	switch {
	case call.awaiting: // a call on the main thread may be keeping the GIL from it
		return othersAnswered || len(c.pending) == c.asides
	case call.nested:
		return true
	}
	for id, other := range c.pending {
		if id < call.id && !other.awaiting && !other.nested {
			return false
		}
	}
	return true
}

// overstay returns why the worker must be killed now that the grace period is over, or nil if it need not be.
func (call *Call) overstay() error {
	c, a := call.conn, call.abandoned
	if c.options.Wary || a.threads == 0 || (call.awaiting && !a.loopAlive) {
		return errors.New("a cancelled call ran on for " + c.options.Grace.String())
	}
	a.stuck = true
	held := 0
	for _, other := range c.pending {
		if other.abandoned != nil && other.abandoned.stuck && !other.awaiting && !other.nested {
			held++
		}
	}
	if held < a.threads {
		return nil
	}
	return fmt.Errorf("all its %d threads ran on in cancelled calls for %v", a.threads, c.options.Grace)
}
