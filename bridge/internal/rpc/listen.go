package rpc

import (
	"context"
	"sync/atomic"
	"time"
)

// listenDelay is how long the wire is left to the next caller before the
// background reader takes it, to listen for callbacks from Python's threads.
const listenDelay = time.Millisecond

// A listener is the state of calls from Python to Go.
type listener struct {
	loans     atomic.Int64 // things that Python could call
	callbacks map[*callback]struct{}
	bytes     int // of their messages
	timer     *time.Timer
	armed     bool
	replies   uint64 // when it was armed
}

type callback struct {
	during uint64
	cancel context.CancelFunc
}

func (l *listener) wanted() bool { return l.loans.Load() > 0 }

func (l *listener) stop() {
	if l.timer != nil {
		l.timer.Stop()
	}
	for running := range l.callbacks {
		running.cancel()
	}
}

// cancelCallbacksOf returns a function that cancels the callbacks which are now part of a call.
func (l *listener) cancelCallbacksOf(id uint64) func() {
	var cancels []context.CancelFunc
	for running := range l.callbacks {
		if running.during == id {
			cancels = append(cancels, running.cancel)
		}
	}
	return func() {
		for _, cancel := range cancels {
			cancel()
		}
	}
}

// AddLoans changes the number of things that Python could call. While there are
// any, the wire is read even when no call is in progress.
func (c *Conn) AddLoans(n int) { c.listener.loans.Add(int64(n)) }

// listenSoon is called when nobody is reading. The caller holds mu.
func (c *Conn) listenSoon() {
	l := &c.listener
	if l.armed || !l.wanted() || c.err != nil {
		return
	}
	l.armed, l.replies = true, c.replies
	if l.timer == nil {
		l.timer = time.AfterFunc(listenDelay, c.listen)
	} else {
		l.timer.Reset(listenDelay)
	}
}

func (c *Conn) listen() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.listener.armed = false
	if c.replies != c.listener.replies { // callers are reading often enough
		c.listenSoon()
	} else if c.err == nil {
		c.needReader()
	}
}

// startCallback runs a callback as part of a call, which may be nil. It has the
// call's values and deadline, but may go on after the call has returned.
func (c *Conn) startCallback(during *Call, m Message) {
	ctx, running := context.Background(), &callback{}
	var deadline time.Time
	if during != nil {
		ctx, running.during = context.WithoutCancel(during.ctx), during.id
		deadline, _ = during.ctx.Deadline()
	}
	if deadline.IsZero() {
		ctx, running.cancel = context.WithCancel(ctx)
	} else {
		ctx, running.cancel = context.WithDeadline(ctx, deadline)
	}
	if during != nil && during.late != nil {
		running.cancel()
	}
	if c.listener.callbacks == nil {
		c.listener.callbacks = map[*callback]struct{}{}
	}
	c.listener.callbacks[running] = struct{}{}
	c.listener.bytes += len(m.Body) + len(m.Data)
	go func() {
		defer func() {
			running.cancel()
			c.mu.Lock()
			delete(c.listener.callbacks, running)
			c.listener.bytes -= len(m.Body) + len(m.Data)
			c.mu.Unlock()
		}()
		c.options.Callback(ctx, m)
	}()
}
