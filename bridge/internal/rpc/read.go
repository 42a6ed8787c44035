package rpc

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"
)

const (
	// spinTime is how long a reader polls before it sleeps. Waking it would
	// cost more than a small call does.
	spinTime = 100 * time.Microsecond
	// leadTime is how long a caller reads for itself, unable to watch its context.
	leadTime = 4 * time.Millisecond

	// longestPause is how many reads go without polling after polls have kept failing.
	longestPause = 127

	readSize = 64 << 10
)

// input is the state of whoever is reading.
type input struct {
	buffer []byte // an unfinished line, and after a read the lines before it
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

// lead reads on a caller's goroutine until its call has a message, but not for long.
func (c *Conn) lead(ctx context.Context, call *Call) {
	for start := time.Now(); ; {
		fresh := c.fill(leadTime)
		c.mu.Lock()
		c.deliverLines(fresh)
		if len(call.inbox) > 0 || c.input.ended || c.err != nil || time.Since(start) > leadTime || ctx.Err() != nil {
			if c.reading = false; c.expectsInput() {
				c.needReader()
			} else {
				c.listenSoon()
			}
			c.writeHeldAndUnlock()
			return
		}
		c.writeHeldAndUnlock()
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
		c.deliverLines(fresh)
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
	if cap(in.buffer)-len(in.buffer) < readSize/2 {
		in.buffer = slices.Grow(in.buffer, max(readSize, len(in.buffer)))
	}
	var err error
	if room := in.buffer[len(in.buffer):cap(in.buffer)]; c.poller != nil {
		n, err = c.poll(room, block)
	} else {
		n, err = c.wire.Read(room)
	}
	in.buffer, in.ended = in.buffer[:len(in.buffer)+n], err != nil
	if bytes.IndexByte(in.buffer[len(in.buffer)-n:], '\n') >= 0 {
		c.worker.FlushOutput() // what a call printed comes before its result
	}
	return n
}

func (c *Conn) poll(room []byte, block time.Duration) (int, error) {
	in := &c.input
	if in.paused > 0 {
		in.paused--
	} else if n, err := c.poller.TryRead(room, spinTime, 0); n > 0 || err != nil {
		in.pause = 0
		return n, err
	} else {
		in.paused, in.pause = in.pause, min(2*in.pause+1, longestPause)
	}
	return c.poller.TryRead(room, 0, block)
}

// deliverLines delivers the lines that the last fresh bytes complete. The caller holds mu.
func (c *Conn) deliverLines(fresh int) {
	in := &c.input
	rest, known := in.buffer, len(in.buffer)-fresh
	large := cap(in.buffer) > keptBuffer // its lines are handed over, not copied
	for c.err == nil {
		length := bytes.IndexByte(rest[known:], '\n')
		if length < 0 {
			break
		}
		length += known
		if !c.deliver(rest[:length:length], large) {
			c.garbled(fmt.Errorf("it wrote a line that is no reply: %.200q", rest[:length]))
		}
		rest, known = rest[length+1:], 0
	}
	switch {
	case c.err != nil:
		in.buffer = in.buffer[:0]
	case len(rest) > c.options.MaxLine:
		c.garbled(fmt.Errorf("it wrote a line of more than %d bytes", c.options.MaxLine))
		in.buffer = nil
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

// header splits off the kind and req_id, with which the worker starts every line.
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

func (c *Conn) deliver(line []byte, owned bool) bool {
	kind, id, body, ok := header(line)
	call := c.pending[id]
	switch {
	case ok && string(kind) == "callback":
		c.startCallback(call, bytes.Clone(body))
		return true
	case ok && string(kind) == "dropped":
		c.options.Dropped(body)
		return true
	case !ok || call == nil:
		return false
	}
	var message Message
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
		call.stopPursuit()
	}
	switch {
	case owned:
		message.Body = body
	case call.answered:
		call.buffer = append(call.buffer[:0], body...)
		message.Body = call.buffer
	default:
		message.Body = bytes.Clone(body)
	}
	if late := call.late; late != nil {
		go late(message)
	} else {
		call.inbox = append(call.inbox, message)
		call.ring()
	}
	return true
}
