package procwire

import (
	"context"
	"fmt"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
)

// unreadLimits bound what one stream, or all events, may have in memory.
//
// Procwire can only slow a child down as a whole, by not reading. That would
// block for good a loop whose body calls the child. So the reader pauses at soft
// only while nobody waits for it, and otherwise at hard. If nothing is taken
// from there within patience, the inbox is given up.
type unreadLimits struct {
	soft, hard int64
	patience   time.Duration
}

var defaultUnread = unreadLimits{soft: 4 << 20, hard: 256 << 20, patience: 5 * time.Second}

// An inbox holds what has come for one request, or the events.
type inbox struct {
	link     *link
	id       uint32 // 0 for the events
	response string
	crowded  bool // when the request was made
	arrived  chan struct{}

	// Guarded by link.mu, and constant once done.
	done  bool
	reply []byte
	err   error

	// Guarded by link.mu.
	parcels []parcel
	size    int64
	taken   int
}

// A parcel is a chunk or an event.
type parcel struct {
	method  uint16
	payload []byte
}

func (p parcel) cost() int64 { return int64(len(p.payload)) + 64 }

func (l *link) newInbox(response string) *inbox {
	return &inbox{link: l, response: response, arrived: make(chan struct{}, 1)}
}

func (in *inbox) isCall() bool { return in.response == result || in.response == ack }

func (in *inbox) isDone() bool {
	in.link.mu.Lock()
	defer in.link.mu.Unlock()
	return in.done
}

func (in *inbox) wake() { offer(in.arrived, struct{}{}) }

// add needs link.mu.
func (in *inbox) add(p parcel) {
	if !in.done {
		in.parcels = append(in.parcels, p)
		in.size += p.cost()
	}
}

// finish needs link.mu.
func (in *inbox) finish(err error) {
	l := in.link
	in.done, in.err = true, err
	if delete(l.pending, in.id); len(l.pending) == 0 && l.idle != nil {
		close(l.idle)
		l.idle = nil
	}
}

// abandon aborts the request if it has not ended.
func (in *inbox) abandon() {
	in.link.mu.Lock()
	defer in.link.mu.Unlock()
	in.abort(nil)
}

func (in *inbox) abort(err error) {
	if !in.done {
		in.finish(err)
		in.link.writer.Post(frame.Header{Method: frame.Abort, ID: in.id})
		offer(in.link.nudge, struct{}{})
	}
}

// each passes the parcels to use for as long as that wants more, and then returns how the request ended.
func (in *inbox) each(ctx context.Context, use func(parcel) (more bool, _ error)) error {
	for {
		next, ok, err := in.next(ctx)
		if ok {
			ok, err = use(next)
		}
		if !ok {
			return err
		}
	}
}

func (in *inbox) next(ctx context.Context) (next parcel, ok bool, _ error) {
	l := in.link
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(in.parcels) == 0 && !in.done && ctx.Err() == nil {
		needed := in != l.events // nobody knows whether an event will come
		if needed {
			l.beginWait()
		}
		l.mu.Unlock()
		select {
		case <-in.arrived:
		case <-ctx.Done():
		}
		if l.mu.Lock(); needed {
			l.waiting--
		}
	}
	switch {
	case len(in.parcels) == 0 && in.done:
		return next, false, in.err
	case ctx.Err() != nil:
		return next, false, ctx.Err()
	}
	next, in.parcels[0] = in.parcels[0], parcel{}
	in.parcels = in.parcels[1:]
	in.size -= next.cost()
	in.taken++
	offer(l.nudge, struct{}{})
	return next, true, nil
}

// awaitRoom pauses the reader while the inbox is full.
func (in *inbox) awaitRoom() {
	l := in.link
	l.mu.Lock()
	defer l.mu.Unlock()
	for limits := l.config.unread; in.size >= limits.soft && !in.done && !l.draining; {
		var stuck <-chan time.Time
		if l.waiting > 0 {
			if in.size < limits.hard {
				return
			}
			stuck = time.After(limits.patience)
		}
		if !in.pause(stuck) {
			in.overflow()
		}
	}
}

// pause waits for a change, and reports false if stuck fires first.
func (in *inbox) pause(stuck <-chan time.Time) bool {
	l := in.link
	for taken := in.taken; ; {
		late := false
		l.mu.Unlock()
		select {
		case <-l.nudge:
		case <-l.closed:
		case <-stuck:
			late = true
		}
		l.mu.Lock()
		if stuck == nil || in.taken != taken || in.done || l.draining || l.waiting == 0 {
			return true
		}
		if late {
			return false
		}
	}
}

func (in *inbox) overflow() {
	l := in.link
	err := fmt.Errorf("%w: %d bytes lay for %s while other calls waited", ErrOverflow, in.size, l.config.unread.patience)
	if in != l.events {
		in.abort(err)
		return
	}
	count := len(in.parcels)
	in.parcels, in.size = nil, 0
	l.mu.Unlock()
	defer l.mu.Lock()
	l.config.Logger.Error("procwire: events are dropped", "count", count, "error", err)
}
