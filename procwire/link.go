package procwire

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

// A link is a parent's side of the data channel to one child process.
type link struct {
	config    *Config
	process   *process
	schema    control.Schema
	listeners map[uint16][]Listener
	conn      *pipe.Conn
	reader    *frame.Reader
	writer    *frame.Writer
	baton     *frame.Baton
	ended     chan error    // why reading has ended
	nudge     chan struct{} // has a reader that pauses look again
	closed    chan struct{}

	mu       sync.Mutex
	lastID   uint32
	pending  map[uint32]*inbox
	events   *inbox
	waiting  int           // goroutines that cannot go on unless the reader does
	draining bool          // the child has exited, so what is left to read is bounded
	idle     chan struct{} // if not nil, closed once nothing is pending
	err      error         // why it is closed
}

func newLink(config *Config, p *process, conn *pipe.Conn, schema control.Schema) *link {
	l := &link{
		config: config, process: p, schema: schema, listeners: map[uint16][]Listener{},
		conn: conn, reader: frame.NewReader(conn, config.MaxPayload), writer: frame.NewWriter(conn),
		ended: make(chan error, 1), nudge: make(chan struct{}, 1), closed: make(chan struct{}),
		pending: map[uint32]*inbox{},
	}
	for _, listener := range config.Events {
		id := uint16(schema.Events[listener.name].ID)
		l.listeners[id] = append(l.listeners[id], listener)
	}
	l.events = l.newInbox("")
	l.baton = frame.NewBaton(l.read)
	go l.read()
	go l.dispatchEvents()
	return l
}

// read is run by the holder of the baton. It leaves that to the next caller when it has answered the last one.
func (l *link) read() {
	for woke := false; ; {
		if woke && !l.reader.Ready() {
			runtime.Gosched() // so that a caller need not wait for another thread
		}
		to, err := l.receive()
		if err != nil {
			l.ended <- err
			return
		}
		if woke = to != nil; !woke {
			continue
		}
		if to.isCall() && l.leaveIfIdle() {
			to.wake()
			return
		}
		to.wake()
		to.awaitRoom()
	}
}

func (l *link) leaveIfIdle() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	idle := len(l.pending) == 0 && !l.reader.Ready()
	if idle {
		l.baton.Leave()
	}
	return idle
}

// readFor lets a caller read its own reply, if that comes at once. It never sleeps.
func (l *link) readFor(own *inbox) {
	if !l.baton.Take() {
		return
	}
	var to *inbox
	for l.reader.Poll() {
		var err error
		if to, err = l.receive(); err != nil {
			l.ended <- err
			return
		}
		if to == own && l.leaveIfIdle() {
			return
		}
		if to == nil || to == own {
			break
		}
		if to.wake(); !to.isCall() {
			break
		}
	}
	go func() {
		if to != nil {
			to.awaitRoom()
		}
		l.read()
	}()
}

// receive reads a frame, and returns the inbox that it went to, if any.
func (l *link) receive() (*inbox, error) {
	h, err := l.reader.Header()
	if err != nil {
		return nil, err
	}
	payload, err := l.reader.Payload(h)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	to := l.pending[h.ID]
	switch {
	case h.ID == 0 && h.Flags&(frame.ToParent|frame.Response) == frame.ToParent && l.listeners[h.Method] != nil:
		to = l.events
		to.add(parcel{h.Method, payload})
	case to == nil || h.Flags&frame.Response == 0:
		return nil, nil
	case h.Flags&frame.Error != 0:
		to.finish(remoteError(payload))
	case to.response == result && h.Flags&frame.Ack != 0: // the result is still to come
		return nil, nil
	case to.isCall() == (h.Flags&frame.Stream != 0):
		to.finish(fmt.Errorf("%w: a frame with the flags %#02x is no %s", ErrProtocol, uint8(h.Flags), to.response))
	case to.isCall():
		to.reply = payload
		to.finish(nil)
	case h.Flags&frame.End != 0:
		to.finish(nil)
	default:
		to.add(parcel{payload: payload})
	}
	return to, nil
}

func (l *link) dispatchEvents() {
	l.config.listening.Lock()
	defer l.config.listening.Unlock()
	_ = l.events.each(context.Background(), func(event parcel) (bool, error) {
		for _, listener := range l.listeners[event.method] {
			if err := listener.receive(event.payload); err != nil {
				l.config.Logger.Error("procwire: an event cannot be read", "event", listener.name, "error", err)
			}
		}
		return true, nil
	})
}

// failAll is the one place that fails all that is pending.
func (l *link) failAll(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.err = cause
	for _, in := range l.pending {
		in.finish(cause)
		in.wake()
	}
	l.events.finish(nil)
	l.events.wake()
	close(l.closed)
}

func (l *link) awaitIdle(ctx context.Context) error {
	l.mu.Lock()
	if len(l.pending) > 0 && l.idle == nil {
		l.idle = make(chan struct{})
	}
	idle := l.idle
	l.mu.Unlock()
	if idle == nil {
		return nil
	}
	select {
	case <-idle:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
