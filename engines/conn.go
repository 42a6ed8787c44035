package engines

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/rawjson"
)

const (
	// beats is how many pings in a row an engine may leave unanswered.
	beats = 10
	// grace is how long a cancelled call, and then a closing engine, may take to stop.
	grace = 5 * time.Second
	// maxReply is above what the default limits can produce, with every character escaped.
	maxReply = 1 << 30
)

// A peer is the far end of a conn.
type peer struct {
	in   io.WriteCloser
	out  io.ReadCloser
	kill func()
	wait func() error // for its end, which it describes if that was not clean
}

// A conn matches replies to requests, and watches the engine's heartbeat.
type conn struct {
	peer
	requests chan []byte
	lastID   atomic.Int64
	heard    atomic.Bool // since the last beat
	tracing  atomic.Bool // the reader is busy with an event, so silence is not the engine's fault

	lost    context.Context // its cause fails every request
	lose    context.CancelCauseFunc
	exitErr error // set by read
	workers sync.WaitGroup

	mu       sync.Mutex
	pending  map[int64]chan rawjson.Value
	trace    io.Writer
	traceErr error
}

func newConn(p peer, heartbeat time.Duration) *conn {
	c := &conn{peer: p, requests: make(chan []byte), pending: map[int64]chan rawjson.Value{}}
	c.lost, c.lose = context.WithCancelCause(context.Background())
	c.workers.Go(c.write)
	c.workers.Go(c.read)
	if heartbeat > 0 {
		c.workers.Go(func() { c.watch(heartbeat) })
	}
	return c
}

// abandon gives up on an engine that misbehaves.
func (c *conn) abandon(format string, args ...any) {
	c.lose(fmt.Errorf("%w: %s", ErrEngineLost, fmt.Sprintf(format, args...)))
	c.stop()
}

func (c *conn) stop() {
	c.kill()
	c.in.Close()
	c.out.Close()
}

func (c *conn) write() {
	defer c.in.Close()
	for {
		select {
		case line := <-c.requests:
			_, _ = c.in.Write(line) // read or watch will say what became of the engine
		case <-c.lost.Done():
			return
		}
	}
}

func (c *conn) read() {
	for lines := bufio.NewReaderSize(c.out, 64<<10); ; {
		line, err := rawjson.ReadLine(lines, maxReply)
		if errors.Is(err, rawjson.ErrLongLine) {
			c.abandon("it wrote a line of more than %d bytes", maxReply)
		}
		if err != nil {
			break
		}
		if c.heard.Store(true); len(line) > 0 && !c.receive(line) {
			c.abandon("it wrote %.200q, which is neither a reply nor an event", line)
			break
		}
	}
	overdue := time.AfterFunc(grace, c.kill)
	defer overdue.Stop()
	c.exitErr = c.wait()
	c.lose(fmt.Errorf("%w: it has ended (%w)", ErrEngineLost, cmp.Or(c.exitErr, errors.New("exit status 0"))))
	c.out.Close()
}

func (c *conn) receive(line []byte) (understood bool) {
	message, _ := rawjson.Parse(line)
	if !message.Has("ok") {
		if !message.Has("event") {
			return false
		}
		c.record(append(line, '\n'))
		return true
	}
	if dropped, _ := message.Get("events_dropped").Int(); dropped > 0 {
		c.record(fmt.Appendf(nil, `{"event":"Dropped","count":%d,"schema":%d}`+"\n", dropped, schema))
	}
	id, ok := message.Get("id").Int()
	c.mu.Lock()
	defer c.mu.Unlock()
	if reply := c.pending[id]; reply != nil {
		delete(c.pending, id)
		reply <- message
	}
	return ok
}

func (c *conn) record(event []byte) {
	c.mu.Lock()
	trace := c.trace
	c.mu.Unlock()
	if trace == nil {
		return
	}
	c.tracing.Store(true)
	defer c.tracing.Store(false)
	if _, err := trace.Write(event); err != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.trace, c.traceErr = nil, fmt.Errorf("writing the trace: %w", err)
	}
}

// watch counts beats and not time, so that a machine that has slept does not lose its engine.
func (c *conn) watch(heartbeat time.Duration) {
	ticker := time.NewTicker(max(heartbeat/beats, time.Millisecond))
	defer ticker.Stop()
	for missed := 0; missed < beats; missed++ {
		select {
		case c.requests <- requestLine(0, "ping", nil):
		default:
		}
		select {
		case <-c.lost.Done():
			return
		case <-ticker.C:
		}
		if c.heard.Swap(false) || c.tracing.Load() {
			missed = -1
		}
	}
	c.abandon("it has answered no ping for %s, and was killed", heartbeat)
}

// requestLine returns a request. One whose reply nobody waits for has the id 0.
func requestLine(id int64, op string, members []byte) []byte {
	return fmt.Appendf(nil, `{"op":%q,"id":%d,"schema":%d%s}`+"\n", op, id, schema, members)
}

func cancelLine(id int64) []byte {
	return requestLine(0, "cancel", fmt.Appendf(nil, `,"target":%d`, id))
}

// do sends a request with further members, and returns its reply, also if that is a refusal.
func (c *conn) do(ctx context.Context, op string, members []byte) (rawjson.Value, error) {
	if err := cmp.Or(context.Cause(c.lost), ctx.Err()); err != nil {
		return nil, err
	}
	id, replies := c.lastID.Add(1), make(chan rawjson.Value, 1)
	c.mu.Lock()
	c.pending[id] = replies
	c.mu.Unlock()
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.pending, id)
	}()
	select {
	case c.requests <- requestLine(id, op, members):
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-c.lost.Done():
	}
	reply := c.await(ctx, id, replies)
	if reply == nil {
		return nil, cmp.Or(context.Cause(c.lost), ctx.Err())
	}
	if string(reply.Get("ok")) == "true" {
		return reply, nil
	}
	err := parseError(reply.Get("err"))
	if ctx.Err() != nil && !errors.Is(err, ctx.Err()) {
		return reply, fmt.Errorf("%w: %w", ctx.Err(), err)
	}
	return reply, err
}

// await waits for a reply. If ctx ends it cancels the request and waits a little
// longer, since the reply says where the program was and what it had printed.
func (c *conn) await(ctx context.Context, id int64, replies <-chan rawjson.Value) rawjson.Value {
	var cancelAt, giveUp <-chan time.Time
	var requests chan<- []byte
	for done := ctx.Done(); ; {
		select {
		case reply := <-replies:
			return reply
		case <-done:
			done, cancelAt, giveUp = nil, time.After(0), time.After(grace)
			if errors.Is(ctx.Err(), context.DeadlineExceeded) { // the engine's own timeout is about to act
				cancelAt = time.After(100 * time.Millisecond)
			}
		case <-cancelAt:
			requests = c.requests
		case requests <- cancelLine(id):
			requests = nil
		case <-giveUp:
			return nil
		case <-c.lost.Done():
			select {
			case reply := <-replies:
				return reply
			default:
				return nil
			}
		}
	}
}

// close cancels what is pending, asks the engine to end, and then makes it.
func (c *conn) close() error {
	overdue := time.AfterFunc(grace, c.stop)
	defer overdue.Stop()
	c.mu.Lock()
	ids := slices.Sorted(maps.Keys(c.pending))
	c.mu.Unlock()
	for _, id := range slices.Backward(ids) {
		select {
		case c.requests <- cancelLine(id):
		case <-c.lost.Done():
		}
	}
	c.lose(ErrClosed)
	c.workers.Wait()
	if c.exitErr != nil && errors.Is(context.Cause(c.lost), ErrClosed) {
		return fmt.Errorf("the engine did not end cleanly: %w", c.exitErr)
	}
	return nil
}
