package procwire

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
)

// crowd is how many goroutines must be waiting for it to pay to write requests together.
const crowd = 4

// open registers a request under an id that is neither 0 nor in use.
func (l *link) open(method route) (*inbox, frame.Header, error) {
	in := l.newInbox(method.response)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.err != nil {
		return nil, frame.Header{}, l.err
	}
	for l.lastID++; l.lastID == 0 || l.pending[l.lastID] != nil; {
		l.lastID++
	}
	in.id, in.crowded = l.lastID, l.waiting >= crowd
	l.pending[in.id] = in
	return in, frame.Header{Method: method.id, ID: in.id}, nil
}

// call makes a request with one reply. It sets no timer unless it has to wait.
func (l *link) call(ctx context.Context, method route, payload []byte) ([]byte, error) {
	in, h, err := l.open(method)
	if err != nil {
		return nil, err
	}
	sent := l.writer.TryWrite(h, payload, !in.crowded)
	if sent && in.crowded {
		runtime.Gosched() // so that the other callers' requests join this write
		l.writer.Flush()
	} else if sent {
		if l.readFor(in); in.isDone() {
			return in.reply, in.err
		}
	}
	defer in.abandon()

	limited, timeout := ctx, method.timeout
	if _, bounded := ctx.Deadline(); timeout == 0 && !bounded {
		timeout = l.config.CallTimeout
	}
	if timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	if !sent {
		err = l.send(limited, h, payload)
	}
	if err == nil {
		err = in.each(limited, nil)
	}
	if err == nil {
		return in.reply, nil
	}
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		err = fmt.Errorf("%s got no answer within %s: %w", method.name, timeout, err)
	}
	return nil, err
}

// stream makes a request whose inbox the caller must abandon.
func (l *link) stream(ctx context.Context, method route, payload []byte) (*inbox, error) {
	in, h, err := l.open(method)
	if err != nil {
		return nil, err
	}
	if err := l.send(ctx, h, payload); err != nil {
		in.abandon()
		return nil, err
	}
	return in, nil
}

// send writes a frame. The child may read no more until its own frames are read,
// so a sender that has to wait counts as waiting for the reader.
func (l *link) send(ctx context.Context, h frame.Header, payload []byte) error {
	if l.writer.TryWrite(h, payload, true) {
		return nil
	}
	l.mu.Lock()
	l.beginWait()
	l.mu.Unlock()
	err := l.writer.Write(ctx, h, payload)
	l.mu.Lock()
	l.waiting--
	l.mu.Unlock()
	if err == nil {
		return nil
	}
	select {
	case <-l.closed: // soon after a write has failed, and with the reason
		return l.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// beginWait sees to it that somebody reads. The caller holds mu, and later lowers waiting.
func (l *link) beginWait() {
	l.waiting++
	offer(l.nudge, struct{}{})
	if l.baton.Take() {
		go l.read()
	}
}
