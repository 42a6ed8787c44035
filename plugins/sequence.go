package plugins

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/plugins/internal/native"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Sequence makes calls from a library's own thread. It is for the goroutine
// that runs the body of [Session.Sequence], and for no other.
type Sequence struct {
	ctx     context.Context
	session *Session
	library *library
	over    atomic.Bool

	// The last call's target, which holds while the host releases nothing.
	handle   tnkvalue.Value
	instance *instance
	method   *method
	releases uint64
}

var errBodyExited = errors.New("the body of the sequence ended its goroutine")

// Sequence runs body on the thread of the library that provides a box, which
// saves each call the hand-over between threads. Other goroutines' calls to that
// library wait until body returns, so it must not wait for them. It may use the
// session itself. Once ctx ends, every call in the sequence fails.
func (s *Session) Sequence(ctx context.Context, box string, body func(*Sequence) error) error {
	b, err := s.host.box(box)
	if err != nil {
		return err
	}
	q := &Sequence{ctx: ctx, session: s, library: b.library}
	var panicked any
	outcome := errBodyExited
	ended := make(chan struct{})
	unfinished, err := b.library.thread.Do(ctx, &native.Job{Run: func() {
		defer func() {
			panicked = recover()
			q.over.Store(true)
			close(ended)
		}()
		b.library.thread.Hold(func() { outcome = body(q) })
	}})
	if unfinished != nil {
		b.library.killUnless(ended)
		<-ended
	} else if err != nil {
		return closedIfStopped(err)
	}
	if panicked != nil {
		panic(panicked)
	}
	return outcome
}

// Call is [Session.Call].
func (q *Sequence) Call(on tnkvalue.Value, method string, args ...tnkvalue.Value) (result tnkvalue.Value, err error) {
	if q.over.Load() || q.ctx.Err() != nil || !q.findTarget(on, method) {
		return q.session.Call(q.ctx, on, method, args...)
	}
	if result, err = q.session.call(q.instance, q.method, args); err != nil && q.ctx.Err() != nil {
		err = errors.Join(q.ctx.Err(), err)
	}
	return result, err
}

// findTarget finds a call's target. It leaves to [Session.Call] one that is another
// library's, that is wrong, or that the plugin has yet to be asked about.
func (q *Sequence) findTarget(on tnkvalue.Value, name string) bool {
	releases := q.session.host.releases.Load()
	if q.instance == nil || on != q.handle || releases != q.releases || q.instance.image.gone() {
		in, err := q.session.live(on)
		if err != nil || in.box.library != q.library {
			return false
		}
		q.handle, q.instance, q.method, q.releases = on, in, nil, releases
	}
	if q.method == nil || q.method.name != name {
		q.method = q.instance.box.methods[name]
	}
	return q.method.callable()
}
