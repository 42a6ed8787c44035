package plugins

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/plugins/internal/native"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Session owns handles, which no other session can use.
//
// If a context ends during a call, the call returns at once, but the plugin
// cannot be interrupted: its library is busy until the method returns. An
// isolated one is killed after 2 seconds, and the next New starts it again.
type Session struct {
	host    *Host
	handles *handles.Session[*instance]
	closed  atomic.Bool
}

// NewSession returns an empty session.
func (h *Host) NewSession() *Session { return &Session{host: h, handles: h.store.NewSession()} }

// Close releases the session's handles, newest first.
func (s *Session) Close() error {
	s.closed.Store(true)
	return s.handles.Close()
}

// New creates an instance of a box and returns a handle to it. For a singleton,
// which takes no arguments, every handle is to the same instance.
func (s *Session) New(ctx context.Context, box string, args ...tnkvalue.Value) (tnkvalue.Value, error) {
	b, err := s.host.box(box)
	if err != nil {
		return tnkvalue.None(), err
	}
	return s.create(ctx, b, slices.Clone(args))
}

func (s *Session) create(ctx context.Context, b *box, args []tnkvalue.Value) (tnkvalue.Value, error) {
	if s.closed.Load() {
		return tnkvalue.None(), ErrClosed
	}
	return s.run(ctx, b.library, func() (tnkvalue.Value, error) {
		in, err := s.instantiate(b, args)
		if err != nil {
			return tnkvalue.None(), err
		}
		return s.put(b.library, in)
	})
}

func (s *Session) instantiate(b *box, args []tnkvalue.Value) (*instance, error) {
	img, err := b.library.running()
	if err != nil {
		return nil, err
	}
	if !b.Singleton {
		list, err := s.encode(b, b.birth, args)
		if err != nil {
			return nil, err
		}
		return b.create(img, list)
	}
	if len(args) > 0 {
		return nil, b.failed(b.birth, fmt.Errorf("%w: a singleton takes none", ErrInvalidArgs))
	}
	in, err := b.singletonOf(img)
	if err != nil {
		return nil, err
	}
	return in.retain(), nil
}

// Call calls a method of the instance that a handle names. A failure that the
// plugin reports is an [*Error].
func (s *Session) Call(ctx context.Context, on tnkvalue.Value, method string, args ...tnkvalue.Value) (tnkvalue.Value, error) {
	in, err := s.live(on)
	if err != nil {
		return tnkvalue.None(), err
	}
	own := slices.Clone(args) // the job may outlast this call
	return s.run(ctx, in.box.library, func() (tnkvalue.Value, error) {
		if _, err := s.live(on); err != nil { // it may have been finalised while the job waited
			return tnkvalue.None(), err
		}
		m, err := in.box.method(in.image, method)
		if err != nil {
			return tnkvalue.None(), err
		}
		return s.call(in, m, own)
	})
}

// CallStatic calls a method of a box's type, with the instance id 0. It creates no instance.
func (s *Session) CallStatic(ctx context.Context, box, method string, args ...tnkvalue.Value) (tnkvalue.Value, error) {
	b, err := s.host.box(box)
	if err != nil {
		return tnkvalue.None(), err
	}
	if s.closed.Load() {
		return tnkvalue.None(), ErrClosed
	}
	own := slices.Clone(args) // the job may outlast this call
	return s.run(ctx, b.library, func() (tnkvalue.Value, error) {
		img, err := b.library.running()
		if err != nil {
			return tnkvalue.None(), err
		}
		m, err := b.method(img, method)
		if err != nil {
			return tnkvalue.None(), err
		}
		return s.call(&instance{box: b, image: img}, m, own)
	})
}

// call runs on the thread of the instance's library.
func (s *Session) call(on *instance, m *method, args []tnkvalue.Value) (tnkvalue.Value, error) {
	list, err := s.encode(on.box, m, args)
	if err != nil {
		return tnkvalue.None(), err
	}
	result, err := on.box.invoke(on.image, m, on.id, list)
	if err != nil {
		return tnkvalue.None(), err
	}
	if v, ok := bid.LoneInt(result); ok {
		return tnkvalue.Int(v), nil
	}
	return s.decode(on, m, result)
}

// run does work on a library's thread.
func (s *Session) run(ctx context.Context, l *library, work func() (tnkvalue.Value, error)) (tnkvalue.Value, error) {
	var job struct {
		native.Job
		result tnkvalue.Value
		err    error
	}
	job.Run = func() { job.result, job.err = work() }
	job.Late = func() { s.discarding(job.result)() }
	if err := l.do(ctx, &job.Job); err != nil {
		return tnkvalue.None(), err
	}
	return job.result, job.err
}

// Clone creates another instance of the same box. As in Nyash, it is newly born and copies no state.
func (s *Session) Clone(ctx context.Context, handle tnkvalue.Value) (tnkvalue.Value, error) {
	in, err := s.live(handle)
	if err != nil {
		return tnkvalue.None(), err
	}
	return s.create(ctx, in.box, nil)
}

// Share returns another handle to the same instance, to be released on its own.
func (s *Session) Share(ctx context.Context, handle tnkvalue.Value) (tnkvalue.Value, error) {
	in, err := s.live(handle)
	if err != nil {
		return tnkvalue.None(), err
	}
	return s.run(ctx, in.box.library, func() (tnkvalue.Value, error) {
		if _, err := s.live(handle); err != nil {
			return tnkvalue.None(), err
		}
		return s.put(in.box.library, in.retain())
	})
}

// Release gives up a handle, and finalises the instance if it was the last.
// It does nothing for a stale handle or any other value. If the library stays
// busy for 5 seconds, Release returns and fini runs in its turn.
func (s *Session) Release(handle tnkvalue.Value) error {
	if id, ok := s.idOf(handle); ok {
		return s.handles.Release(id)
	}
	return nil
}

// put stores a reference or, failing that, releases it. It runs on the thread of l.
func (s *Session) put(l *library, in *instance) (tnkvalue.Value, error) {
	id, err := s.handles.Put(in)
	if err != nil {
		l.thread.Hold(func() { _ = in.release() })
		return tnkvalue.None(), err
	}
	return tnkvalue.Handle{ID: strconv.FormatUint(uint64(id), 10), SessionID: s.handles.ID(), Type: in.box.Name}.Value(), nil
}

func (s *Session) idOf(v tnkvalue.Value) (handles.ID, bool) {
	h, _ := v.Handle()
	if h.SessionID != s.handles.ID() {
		return 0, false
	}
	id, err := strconv.ParseUint(h.ID, 10, 64)
	return handles.ID(id), err == nil
}

// live returns the instance that a handle names.
func (s *Session) live(v tnkvalue.Value) (*instance, error) {
	id, ok := s.idOf(v)
	if !ok && (v.Kind() != tnkvalue.KindHandle || bid.IsHostHandle(v)) {
		return nil, fmt.Errorf("%w: got the %s %.40s, want the handle of a box", tnkvalue.ErrTypeMismatch, v.Kind(), v)
	}
	if !ok {
		return nil, fmt.Errorf("%w: %s is not of this session", ErrStaleHandle, v)
	}
	in, err := s.handles.Get(id)
	if err == nil && in.image.gone() {
		return nil, fmt.Errorf("%w: the process of %s has ended", ErrStaleHandle, in.box.library.name)
	}
	return in, err
}
