package rpc

// keptBuffer is the largest buffer that is kept for reuse.
const keptBuffer = 1 << 20

// backlog is how many requests keep the worker busy while more are gathered.
const backlog = 24

// output is what is on its way to the worker. Requests that arrive during a
// write go out together in the next.
type output struct {
	queued, spare []byte
	taken         int64 // bytes that a writer has taken from queued
	attempted     int64 // bytes that may have reached the worker
	held          int   // requests in queued that wait for the backlog to shrink
	writing       bool
	rest          []byte // what a caller left for the background writer
}

func (o *output) end() int64 { return o.taken + int64(len(o.queued)) }

func (o *output) take() []byte {
	data := o.queued
	o.queued, o.spare = o.spare[:0], nil
	o.taken += int64(len(data))
	o.attempted, o.held = o.taken, 0
	return data
}

func (o *output) giveBack(data []byte) {
	if cap(data) <= keptBuffer {
		o.spare = data
	}
}

// isBusy reports whether the worker has a backlog, not counting the newest few
// requests. A write would then be early, and is left to the reader of the next reply.
func (c *Conn) isBusy(newest int) bool {
	return len(c.pending)-c.asides-c.out.held-newest >= backlog && !c.threaded
}

// writeAndUnlock writes what is queued, as far as that needs no waiting.
func (c *Conn) writeAndUnlock() {
	defer c.mu.Unlock()
	o := &c.out
	if c.err != nil {
		o.queued = nil
	}
	if o.writing || len(o.queued) == 0 {
		return
	}
	o.writing = true
	// A few rounds at most, or one caller could be kept writing for all the others.
	for round := 0; c.poller != nil && round < 4 && len(o.rest) == 0; round++ {
		data := o.take()
		c.mu.Unlock()
		n := c.poller.TryWrite(data)
		c.mu.Lock()
		if n < len(data) {
			o.rest = data[n:]
		} else if o.giveBack(data); len(o.queued) == 0 {
			o.writing = false
			return
		}
		o.attempted = o.taken - int64(len(o.rest))
	}
	c.writeBell <- struct{}{}
}

func (c *Conn) writeInBackground() {
	for {
		select {
		case <-c.writeBell:
		case <-c.failed:
			return
		}
		if !c.writeAll() {
			return // the reader finds out why
		}
	}
}

func (c *Conn) writeAll() bool {
	o := &c.out
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(o.rest) > 0 || len(o.queued) > 0 {
		data := o.rest
		if len(data) == 0 {
			data = o.take()
		}
		o.rest, o.attempted = nil, o.taken
		c.mu.Unlock()
		n, err := c.wire.Write(data)
		c.mu.Lock()
		if err != nil {
			if c.poller != nil { // another kind of wire may have sent more than it knows
				o.attempted -= int64(len(data) - n)
			}
			return false
		}
	}
	o.writing = false
	return true
}
