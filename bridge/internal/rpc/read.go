package rpc

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/pipes"
)

const (
	// ownReadTime is how long a caller reads for itself, unable to watch its context.
	ownReadTime = 4 * time.Millisecond

	readSize = 64 << 10
)

// input is the state of whoever is reading.
type input struct {
	buffer []byte // an unfinished message, and after a read those before it
	wanted int    // how long that one is at least
	ended  bool

	// Each fruitless poll in a row doubles the number of reads that do not poll.
	pause, paused int
}

// needReader makes sure that somebody reads. The caller holds mu.
func (c *Conn) needReader() {
	if !c.reading {
		c.reading = true
		c.readBell <- struct{}{}
	}
}

func (c *Conn) expectsInput() bool { return len(c.pending) > 0 || c.input.ended || c.exited }

// readFor reads on a caller's goroutine until its call has a message, but not for long.
func (c *Conn) readFor(ctx context.Context, call *Call) {
	for start := time.Since(epoch); ; {
		fresh := c.fill(ownReadTime)
		c.mu.Lock()
		c.deliverAll(fresh)
		if len(call.inbox) > 0 || c.input.ended || c.err != nil || c.pace.heard-start > ownReadTime || ctx.Err() != nil {
			if c.reading = false; c.expectsInput() {
				c.needReader()
			} else {
				c.listenSoon()
			}
			c.writeHeldAndUnlock()
			return
		}
		if c.writeHeldAndUnlock(); c.listener.running.Load() > 0 {
			runtime.Gosched() // the callback may have no other thread to run on
		}
	}
}

func (c *Conn) readInBackground() {
	for done := c.worker.Done(); ; {
		select {
		case <-c.readBell:
			if !c.readWhileNeeded() {
				c.crashed()
				return
			}
		case <-done:
			done = nil
			c.mu.Lock()
			c.exited = true
			c.needReader()
			c.mu.Unlock()
		case <-c.failed:
			return
		}
	}
}

// readWhileNeeded reports whether the wire is still open. It gives up the role
// along with the last reply, so that the next lone caller can take it.
func (c *Conn) readWhileNeeded() bool {
	for !c.input.ended {
		if c.poller != nil {
			runtime.Gosched() // let the callers that were just answered use this thread
		}
		fresh := c.fill(time.Hour)
		c.mu.Lock()
		replies := c.replies
		c.deliverAll(fresh)
		reading := c.expectsInput() || c.poller == nil || (c.listener.wanted() && c.replies == replies)
		if c.reading = reading; !reading {
			c.listenSoon()
		}
		c.writeHeldAndUnlock()
		if !reading {
			return true
		}
	}
	return false
}

func (c *Conn) writeHeldAndUnlock() {
	if c.out.held > 0 && !c.isBusy(0) {
		c.writeAndUnlock()
	} else {
		c.mu.Unlock()
	}
}

// discardInput keeps a worker that is being closed from blocking on its last replies.
func (c *Conn) discardInput() { _, _ = io.Copy(io.Discard, c.wire) }

// fill reads once, and returns how many bytes that gave.
func (c *Conn) fill(block time.Duration) (n int) {
	in := &c.input
	if in.wanted > max(cap(in.buffer), len(in.buffer)+1) { // a frame, whose length is known
		in.buffer = append(make([]byte, 0, in.wanted+readSize), in.buffer...)
	} else if cap(in.buffer)-len(in.buffer) < readSize/2 {
		in.buffer = slices.Grow(in.buffer, max(readSize, len(in.buffer)))
	}
	var err error
	if room := in.buffer[len(in.buffer):cap(in.buffer)]; c.poller != nil {
		n, err = c.poll(room, block)
	} else {
		n, err = c.wire.Read(room)
	}
	in.buffer, in.ended = in.buffer[:len(in.buffer)+n], err != nil
	if n > 0 && len(in.buffer) >= in.wanted {
		c.worker.FlushOutput() // what a call printed comes before its result
	}
	return n
}

func (c *Conn) poll(room []byte, block time.Duration) (int, error) {
	in := &c.input
	if c.pace.brisk.Load() && c.listener.running.Load() == 0 { // a callback may need this thread
		block = pipes.BriefWait
	}
	if !c.pace.eager.Load() {
		return c.poller.TryRead(room, 0, block)
	}
	if in.paused > 0 {
		in.paused--
	} else if n, err := c.poller.TryRead(room, pollTime, 0); n > 0 || err != nil {
		in.pause = 0
		return n, err
	} else {
		in.paused, in.pause = in.pause, min(2*in.pause+1, longestPause)
	}
	return c.poller.TryRead(room, 0, block)
}

// deliverAll delivers the messages that the last fresh bytes complete. The caller holds mu.
func (c *Conn) deliverAll(fresh int) {
	in := &c.input
	rest, searched := in.buffer, len(in.buffer)-fresh
	large := cap(in.buffer) > keptBuffer // its messages are handed over, not copied
	for in.wanted = 0; c.err == nil && len(rest) > 0; searched = 0 {
		m, length := cut(rest, searched)
		if length > len(rest) {
			in.wanted = length
			break
		}
		c.log('<', m)
		if m.Owned = large; !c.deliver(m) {
			c.garbled(fmt.Errorf("it wrote a line that is no reply: %.200q", m.Body))
		}
		rest = rest[length:]
	}
	c.pace.received(len(c.pending))
	switch {
	case c.err != nil:
		in.buffer, in.wanted = in.buffer[:0], 0
	case in.wanted > c.options.MaxMessage:
		c.garbled(fmt.Errorf("it wrote a message of more than %d bytes", c.options.MaxMessage))
		in.buffer, in.wanted = nil, 0
	case len(rest) == len(in.buffer):
	case large:
		in.buffer = bytes.Clone(rest)
	default:
		in.buffer = in.buffer[:copy(in.buffer, rest)]
	}
}

// garbled gives up on a worker whose replies can no longer be trusted. The caller holds mu.
func (c *Conn) garbled(reason error) {
	if c.killed == nil {
		c.killed = reason
		go c.worker.Kill()
	}
}

// header splits off the kind and req_id, with which the worker starts every message.
func header(line []byte) (kind []byte, id uint64, body []byte, ok bool) {
	rest, ok := bytes.CutPrefix(line, []byte(`{"kind":"`))
	length := bytes.IndexByte(rest, '"')
	if !ok || length < 0 {
		return nil, 0, nil, false
	}
	kind = rest[:length]
	rest, ok = bytes.CutPrefix(rest[length:], []byte(`","req_id":`))
	digits := 0
	for ; digits < len(rest) && rest[digits]-'0' <= 9; digits++ {
		id = id*10 + uint64(rest[digits]-'0')
	}
	return kind, id, bytes.TrimPrefix(rest[digits:], []byte(",")), ok && digits > 0
}

var okKind = []byte("ok")

func (c *Conn) deliver(message Message) bool {
	kind, id, body, ok := okKind, message.ID, message.Body, true
	if len(body) > 0 || id == 0 {
		kind, id, body, ok = header(body)
		ok = ok && len(body) > 0
	}
	call := c.pending[id]
	if c.options.Wary {
		if err := c.excess(string(kind), call, message); err != nil {
			c.garbled(err)
			return true
		}
	}
	switch message.Body = body; {
	case ok && string(kind) == "callback":
		if !message.Owned {
			message, _ = message.copyTo(nil)
		}
		c.startCallback(call, message)
		return true
	case ok && string(kind) == "dropped":
		c.options.Dropped(body)
		return true
	case ok && string(kind) == "stopping":
		if call != nil { // its reply may have come first
			call.stopping(body)
		}
		return true
	case !ok || call == nil:
		return false
	}
	switch string(kind) {
	case "awaiting":
		if !call.nested {
			c.asides++
		}
		call.awaiting = true
		return true
	case "ok":
		message.Kind = OK
	case "error":
		message.Kind = Error
	case "items":
		message.Kind = Items
	default:
		return false
	}
	if call.answered = message.Kind != Items; call.answered {
		delete(c.pending, id)
		c.replies++
		if call.awaiting || call.nested {
			c.asides--
		}
		call.ended()
	}
	switch {
	case message.Owned:
	case call.answered:
		message, call.buffer = message.copyTo(call.buffer)
	default:
		message, _ = message.copyTo(nil)
	}
	if late := call.late; late != nil {
		go late(message)
	} else {
		call.inbox = append(call.inbox, message)
		call.ring()
	}
	return true
}
