package rpc

import (
	"bytes"
	"context"
	"runtime"
	"strconv"
	"sync/atomic"
	"time"
)

// listenDelay is how long the wire is left to the next caller before the
// background reader takes it, to listen for callbacks from Python's threads.
const listenDelay = time.Millisecond

// A listener is the state of calls from Python to Go.
type listener struct {
	loans     atomic.Int64 // things that Python could call
	running   atomic.Int64 // the length of callbacks, for a look without the lock
	callbacks map[*callback]struct{}
	bytes     int            // of their messages
	idle      chan *callback // to a goroutine that waits for one, if any does
	timer     *time.Timer
	armed     bool
	replies   uint64 // when it was armed
}

// A callback is a call from Python, and its context.
type callback struct {
	context.Context
	message   Message
	goroutine uint64
	during    uint64
	cancel    context.CancelFunc
}

func (l *listener) wanted() bool { return l.loans.Load() > 0 }

func (l *listener) stop() {
	if l.timer != nil {
		l.timer.Stop()
	}
	if l.idle != nil {
		close(l.idle)
		l.idle = nil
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
	c.listener.running.Add(1)
	c.listener.bytes += len(m.Body) + len(m.Data)
	running.Context, running.message = ctx, m
	if idle := c.listener.idle; idle != nil {
		c.listener.idle = nil
		idle <- running
	} else {
		go c.serveCallbacks(running)
	}
}

// serveCallbacks runs a callback, and then stays for the next unless another goroutine does.
// A new one would have to grow its stack and learn its number, which takes longer than a round trip.
func (c *Conn) serveCallbacks(running *callback) {
	number, next := Goroutine(), make(chan *callback, 1)
	for ; running != nil; running = <-next {
		running.goroutine = number
		c.runCallback(running)
		c.mu.Lock()
		if c.listener.idle == nil && c.err == nil {
			c.listener.idle = next
		} else {
			close(next)
		}
		c.mu.Unlock()
	}
}

func (c *Conn) runCallback(running *callback) {
	defer func() {
		running.cancel()
		c.mu.Lock()
		delete(c.listener.callbacks, running)
		c.listener.running.Add(-1)
		c.listener.bytes -= len(running.message.Body) + len(running.message.Data)
		c.mu.Unlock()
		running.message = Message{} // the program may keep the context
	}()
	c.options.Callback(running, running.message)
}

// GoroutineOf returns the [Goroutine] of the callback that was given ctx.
func GoroutineOf(ctx context.Context) uint64 { return ctx.(*callback).goroutine }

// Goroutine reads the number in "goroutine 18 [running]".
func Goroutine() uint64 {
	var header [32]byte
	text := bytes.TrimPrefix(header[:runtime.Stack(header[:], false)], []byte("goroutine "))
	digits, _, _ := bytes.Cut(text, []byte(" "))
	number, _ := strconv.ParseUint(string(digits), 10, 64)
	return number
}
