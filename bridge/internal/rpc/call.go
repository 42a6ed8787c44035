package rpc

import (
	"context"
	"fmt"
	"strconv"
	"sync"
)

// Kind says what a [Message] is.
type Kind uint8

// The kinds of message that belong to a call.
const (
	OK    Kind = iota // the reply
	Error             // the reply of a call that failed
	Items             // items that were sent ahead of a batch
)

// A Message is one line or frame from the worker.
type Message struct {
	Kind Kind
	ID   uint64 // in the header of a frame
	// Body is the JSON, from the member after req_id to the closing brace.
	// A result frame has none, and its data is the pickled value.
	Body []byte
	// Data is that of a frame.
	Data []byte
	// Owned says that nothing else will use the memory of Body and Data.
	Owned bool
}

// copyTo returns the message in the memory of buffer, and the buffer.
func (m Message) copyTo(buffer []byte) (Message, []byte) {
	buffer = append(append(buffer[:0], m.Data...), m.Body...)
	m.Data, m.Body = buffer[:len(m.Data):len(m.Data)], buffer[len(m.Data):]
	return m, buffer
}

// A Call is a request that has been sent. One goroutine uses it, and ends with Done.
type Call struct {
	conn   *Conn
	ctx    context.Context
	nested bool
	bell   chan struct{}

	// Guarded by conn.mu.
	id               uint64
	position         int64 // of the request in the stream
	inbox            []Message
	answered         bool
	awaiting         bool // its coroutine is on the event loop
	err              error
	buffer           []byte
	items, itemBytes int           // that were sent ahead, if the connection is wary
	late             func(Message) // set once nobody is waiting
	abandoned        *abandonment  // likewise
}

var calls = sync.Pool{New: func() any { return &Call{bell: make(chan struct{}, 1)} }}

func (call *Call) ring() {
	select {
	case call.bell <- struct{}{}:
	default:
	}
}

// Send sends a request of a session. A nested request is one that a callback makes.
func (c *Conn) Send(ctx context.Context, session string, m *Outgoing, nested bool) (*Call, error) {
	call := calls.Get().(*Call)
	call.conn, call.ctx, call.nested = c, ctx, nested
	c.mu.Lock()
	if c.err != nil {
		c.mu.Unlock()
		return nil, unsent{c.err}
	}
	c.lastID++
	call.id = c.lastID
	c.pending[call.id] = call
	c.queueRequest(call, session, m)
	if len(c.out.queued) > readSize {
		c.pace.brisk.Store(false) // the background writer may need this thread
	}
	if nested {
		c.asides++
	}
	if !nested && c.isBusy(1) && len(c.out.queued) < keptBuffer {
		c.out.held++
		c.mu.Unlock()
	} else {
		c.writeAndUnlock()
	}
	return call, nil
}

func (c *Conn) queueRequest(call *Call, session string, m *Outgoing) {
	c.pace.sending(c.options.Polling)
	r := &c.releases
	if len(r.queue) > 0 && (m.Head == 0 || c.threaded || !r.canRide(session)) { // with threads the next call could overtake them
		c.queueReleases()
	}
	call.position = c.out.end()
	start := c.begin()
	if m.Head == 0 {
		c.out.queued = append(strconv.AppendUint(append(c.out.queued, `{"req_id":`...), call.id, 10), m.Text...)
		c.finish(start, 0, 0, m)
		return
	}
	var flags byte
	out := c.out.queued
	out = append(out, m.Text[:m.Head]...)
	if len(r.queue) > 0 {
		for _, each := range r.queue {
			out = append(append(out, each.handle...), ' ')
		}
		out[len(out)-1], r.queue, flags = '\n', r.queue[:0], hasReleases
	}
	out = append(out, m.Text[m.Head:]...)
	c.out.queued = out
	c.finish(start, flags, call.id, m)
}

// Post sends a whole message that gets no reply.
func (c *Conn) Post(text []byte) {
	c.mu.Lock()
	c.queueReleases()
	start := c.begin()
	c.out.queued = append(c.out.queued, text...)
	c.finish(start, 0, 0, &Outgoing{})
	c.writeAndUnlock()
}

// Return sends the answer to a callback. Unless that is a literal, its text is the members
// after the id. The session's waiting releases go inside it: as requests of their own
// they would pile up behind the call in progress.
func (c *Conn) Return(session string, id uint64, m *Outgoing) {
	c.mu.Lock()
	c.pace.sending(c.options.Polling)
	start, r := c.begin(), &c.releases
	rides := len(r.queue) > 0 && r.canRide(session)
	if m.Literal && !rides {
		c.out.queued = append(c.out.queued, m.Text...)
		c.finish(start, isReturn, id, m)
	} else {
		out := fmt.Appendf(c.out.queued, `{"cmd":"return","session_id":"%s","id":%d`, session, id)
		if rides {
			out, r.queue = appendHandles(append(out, `,"release":`...), r.queue), r.queue[:0]
		}
		if m.Literal {
			out = append(m.AppendLiteral(append(out, `,"value":`...), m.Text), '}')
		} else {
			out = append(out, m.Text...)
		}
		c.out.queued = out
		c.finish(start, 0, 0, m)
	}
	c.pace.settle(len(c.pending))
	c.writeAndUnlock()
}

// Next waits for the call's next message, which is valid until Done.
func (call *Call) Next(ctx context.Context) (Message, error) {
	c := call.conn
	for hasRead := false; ; hasRead = true {
		c.mu.Lock()
		if len(call.inbox) > 0 {
			message := call.inbox[0]
			call.inbox = call.inbox[:copy(call.inbox, call.inbox[1:])]
			c.mu.Unlock()
			return message, nil
		}
		if call.err != nil {
			c.mu.Unlock()
			return Message{}, call.err
		}
		if !hasRead && !c.reading && c.poller != nil {
			c.reading = true
			c.mu.Unlock()
			c.readFor(ctx, call)
			continue
		}
		c.needReader()
		c.mu.Unlock()
		select {
		case <-call.bell:
		case <-ctx.Done():
			return Message{}, ctx.Err()
		}
	}
}

// Done ends the use of a call. If it is still in progress the worker is told to
// stop it, and if insist is set the worker is killed should it not. Messages
// that Next has not returned go to late, perhaps on another goroutine.
func (call *Call) Done(insist bool, late func(Message)) {
	c := call.conn
	c.mu.Lock()
	unread := call.inbox
	if call.answered || call.err != nil {
		c.mu.Unlock()
		for _, message := range unread {
			late(message)
		}
		call.recycle()
		return
	}
	call.inbox, call.buffer, call.late = nil, nil, late
	defer c.listener.cancelCallbacksOf(call.id)() // only once the interrupt is on its way, ahead of their returns
	call.abandon(insist)
	c.needReader()
	start := c.begin()
	c.out.queued = fmt.Appendf(c.out.queued, `{"cmd":"interrupt","target":%d}`, call.id)
	c.finish(start, 0, 0, &Outgoing{})
	c.writeAndUnlock()
	for _, message := range unread {
		late(message)
	}
}

func (call *Call) recycle() {
	if cap(call.buffer) > keptBuffer {
		call.buffer = nil
	}
	clear(call.inbox[:cap(call.inbox)])
	*call = Call{bell: call.bell, inbox: call.inbox[:0], buffer: call.buffer[:0]}
	calls.Put(call)
}
