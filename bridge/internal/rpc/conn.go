// Package rpc pairs requests with replies on the wire to one worker.
//
// Nobody owns the wire. A lone caller writes its request and reads its reply on
// its own goroutine. Two background goroutines take over only what would block:
// a write that does not fit, and reading for calls that are slow or many.
package rpc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/backend"
)

var (
	// ErrCrash means that the worker ended without being asked to.
	ErrCrash = errors.New("worker crashed")
	// ErrClosed means that Close was called.
	ErrClosed = errors.New("bridge closed")
)

// A poller is a wire that can be used without blocking.
type poller interface {
	TryRead(buffer []byte, spin, block time.Duration) (int, error)
	TryWrite(data []byte) int
}

// Options configure a connection.
type Options struct {
	// Grace is how long a running call may ignore an interrupt before its worker is killed.
	Grace time.Duration
	// MaxMessage bounds a message from the worker.
	MaxMessage int
	// Frames makes messages go as frames and not as lines.
	Frames bool
	// Polling lets the two sides poll for each other where that pays.
	Polling bool
	// Wary kills a worker that sends more than an honest one would.
	Wary bool
	// Log, unless it is nil, hears each message that is sent, >, or received, <.
	Log func(direction byte, whole Message)
	// Callback serves a call from Python, on a goroutine of its own. Its context
	// ends with the connection, and with the call that it is part of if that is abandoned.
	Callback func(ctx context.Context, m Message)
	// Dropped hears which loans Python has finished with. It must not use the connection.
	Dropped func(body []byte)
}

// A Conn is a connection to one worker. It is safe for concurrent use.
type Conn struct {
	worker  backend.Worker
	wire    io.ReadWriter
	poller  poller // nil if the wire is none
	options Options

	readBell, writeBell chan struct{} // hand the role to the background goroutine
	failed              chan struct{}
	background          sync.WaitGroup

	unclaimed atomic.Bool // whether ClaimAbandoned may find anything

	input input // belongs to whoever is reading

	mu       sync.Mutex
	lastID   uint64
	pending  map[uint64]*Call
	replies  uint64 // how many have arrived
	asides   int    // pending calls that do not hold up the worker's queue
	threaded bool   // the worker has no one queue
	reading  bool
	exited   bool // the worker has, though some of what it wrote may be unread
	out      output
	pace     pace
	releases releases
	listener listener
	killed   error // why this side killed the worker
	err      error
	ended    time.Time
}

// New returns a connection to a worker that has answered hello.
func New(worker backend.Worker, options Options) *Conn {
	c := &Conn{
		worker: worker, wire: worker.Wire(), options: options, pending: map[uint64]*Call{},
		readBell: make(chan struct{}, 1), writeBell: make(chan struct{}, 1), failed: make(chan struct{}),
	}
	if c.poller, _ = c.wire.(poller); c.poller == nil {
		c.pace.handOver = 4 * backToBack
	}
	c.background.Go(c.readInBackground)
	c.background.Go(c.writeInBackground)
	return c
}

// Failed is closed when the connection can carry no more calls.
func (c *Conn) Failed() <-chan struct{} { return c.failed }

// Err returns why the connection failed, or nil while it works.
func (c *Conn) Err() error {
	select {
	case <-c.failed:
		return c.err
	default:
		return nil
	}
}

// Unsent returns the error that Send would give, if any.
func (c *Conn) Unsent() error {
	if err := c.Err(); err != nil {
		return unsent{err}
	}
	return nil
}

// Ended returns when the connection failed. It may be called only after it has.
func (c *Conn) Ended() time.Time { return c.ended }

// Replies returns how many calls have been answered.
func (c *Conn) Replies() uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.replies
}

// Close interrupts what is running, and stops the worker within the timeout.
// It returns an error if the worker was alive and did not exit cleanly.
func (c *Conn) Close(timeout time.Duration) error {
	alive := c.fail(ErrClosed)
	if alive {
		c.background.Go(c.discardInput)
	}
	err := c.worker.Stop(timeout)
	c.background.Wait()
	if !alive {
		return nil
	}
	return err
}

// kill ends the worker, and gives the reason to every waiter.
func (c *Conn) kill(reason error) {
	c.mu.Lock()
	if c.killed == nil {
		c.killed = reason
	}
	c.mu.Unlock()
	c.worker.Kill()
}

// crashed is called by the reader when the wire has ended.
func (c *Conn) crashed() {
	select {
	case <-c.worker.Done():
	case <-c.failed:
		return
	case <-time.After(2 * time.Second):
		c.kill(errors.New("it closed the wire"))
	}
	status := c.worker.Err()
	c.mu.Lock()
	if c.killed != nil {
		status = fmt.Errorf("killed because %w: %w", c.killed, status)
	}
	c.mu.Unlock()
	if c.fail(fmt.Errorf("%w: %w", ErrCrash, status)) {
		_ = c.worker.Stop(0)
	}
}

// fail is the one place where all calls end. It reports whether it was the first to.
func (c *Conn) fail(err error) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return false
	}
	c.err, c.ended = err, time.Now()
	close(c.failed)
	c.releases.stop()
	c.listener.stop()
	for _, call := range c.pending {
		call.err = err
		if call.position >= c.out.attempted {
			call.err = unsent{err}
		}
		call.ended()
		call.ring()
	}
	clear(c.pending)
	c.pace.settle(0)
	return true
}

// unsent marks the error of a request that the worker cannot have seen.
type unsent struct{ error }

func (u unsent) Unwrap() error { return u.error }

// IsUnsent reports whether err is of a request that the worker cannot have
// seen. It does not look inside err, where such an error would be another call's.
func IsUnsent(err error) bool {
	_, ok := err.(unsent) //nolint:errorlint // see above
	return ok
}
