package procwire

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

const (
	// lastReadTime is how long a child that is told to stop reads on, for what the parent sent before that.
	lastReadTime = 500 * time.Millisecond
	// stopTime is how long each later step of stopping may take.
	stopTime = time.Second
)

// A server is a child's side of the data channel.
type server struct {
	handlers []*handler
	limit    int
	recycle  bool
	log      *slog.Logger
	conn     *pipe.Conn
	reader   *frame.Reader
	writer   *frame.Writer
	baton    *frame.Baton
	ended    chan error // why reading has ended

	// Requests that await a reply end as soon as the child stops. The others get time to finish.
	answered, unanswered             context.Context
	cancelAnswered, cancelUnanswered context.CancelFunc

	mu                sync.Mutex
	freed             sync.Cond           // a request has ended, or the server has
	active            map[uint32]*request // by id, for aborts
	parallel, ordered lane
	small, large      budget
	closed            bool
}

func newServer(ctx context.Context, c *Child, conn *pipe.Conn, limit int) *server {
	s := &server{
		handlers: c.handlers, limit: limit, recycle: c.Recycle, log: cmp.Or(c.Logger, slog.Default()),
		conn: conn, reader: frame.NewReader(conn, limit), writer: frame.NewWriter(conn),
		ended: make(chan error, 1), active: map[uint32]*request{},
		parallel: lane{width: cmp.Or(c.MaxHandlers, defaultHandlers)}, ordered: lane{width: 1},
		small: budget{limit: smallBudget}, large: budget{limit: largeBudget},
	}
	s.freed.L = &s.mu
	s.baton = frame.NewBaton(s.read)
	s.answered, s.cancelAnswered = context.WithCancel(ctx)
	s.unanswered, s.cancelUnanswered = context.WithCancel(context.WithoutCancel(ctx))
	return s
}

// run serves until the connection or ctx ends.
func (s *server) run(ctx context.Context) (err error) {
	go s.read()
	reading, stop := outlast(ctx, lastReadTime)
	defer stop()
	select {
	case err = <-s.ended:
	case <-reading.Done():
	}
	s.cancelAnswered()
	grace, cancel := context.WithTimeout(context.Background(), stopTime)
	defer cancel()
	s.writer.Drain(grace)
	s.mu.Lock()
	s.closed = true
	s.freed.Broadcast()
	s.mu.Unlock()
	s.conn.Close()
	s.awaitIdle(stopTime)
	s.cancelUnanswered()
	s.awaitIdle(stopTime)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) { // a parent does not wait for its last frame to leave
		return nil
	}
	return err
}

// read is run by the holder of the baton, for as long as it holds it.
func (s *server) read() {
	s.writer.Flush()
	for woke := false; ; {
		if !s.reader.Ready() {
			if s.writer.Flush(); woke {
				runtime.Gosched() // so that a new handler need not wait for another thread
			}
			woke = false
		}
		r, err := s.receive()
		switch {
		case err != nil:
			s.ended <- err
			return
		case r == nil:
		case !s.schedule(r):
			woke = true
		default:
			r.batched = s.reader.Ready()
			s.baton.Leave()
			s.work(r, false)
			if !s.baton.Take() {
				s.writer.Flush()
				return
			}
		}
	}
}

// receive reads a frame, and returns nil if it leaves nothing to run.
func (s *server) receive() (*request, error) {
	h, err := s.reader.Header()
	if err != nil {
		s.refuse(h, err)
		return nil, err
	}
	handler := s.handler(h)
	if handler != nil && !s.awaitRoom(h) {
		return nil, io.EOF
	}
	payload, err := s.reader.Payload(h)
	switch {
	case err != nil:
		return nil, err
	case handler != nil:
		return &request{server: s, handler: handler, header: h, payload: payload}, nil
	case h.Method == frame.Abort:
		s.abort(h.ID)
	case h.Method != frame.Auth:
		s.refuse(h, fmt.Errorf("unknown method id %d", h.Method))
	}
	return nil, nil
}

func (s *server) handler(h frame.Header) *handler {
	if h.Method == 0 || int(h.Method) > len(s.handlers) {
		return nil
	}
	return s.handlers[h.Method-1]
}

// refuse answers a request with an error, unless it has the id 0: an old Node
// parent would take the answer for an event.
func (s *server) refuse(h frame.Header, err error) {
	if h.ID != 0 {
		h.Flags = s.handler(h).errorFlags()
		h.Method = cmp.Or(h.Method, frame.Abort) // which no parent looks at, unless it is 0
		_ = s.write(s.answered, h, errorPayload(err))
	}
}

func (s *server) write(ctx context.Context, h frame.Header, payload []byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if s.answered.Err() != nil {
		return ErrClosed
	}
	err := s.writer.Write(ctx, h, payload)
	if err != nil && ctx.Err() == nil {
		return ErrClosed
	}
	return err
}
