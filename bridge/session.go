package bridge

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
)

// A Session owns handles. It shares its worker, and so Python's modules and
// their state, with the other sessions of its Bridge. It outlasts a crash,
// though its handles do not.
type Session struct {
	bridge *Bridge
	id     string
	closed atomic.Bool

	pinned    atomic.Pointer[link] // while a start hook has the session
	stateless bool                 // a pool's, which may hold no handle
	onClose   func()
}

var errSessionClosed = fmt.Errorf("%w: the session is closed (%w)", ErrStaleHandle, ErrClosed)

// Import imports a module.
func (s *Session) Import(ctx context.Context, module string) (Object, error) {
	return s.object(ctx, command{name: "import", dotted: module})
}

// Call calls a function or class by its dotted name, such as "os.path.join" or
// "len", importing what that needs. Pass keyword arguments with [Kw].
func (s *Session) Call(ctx context.Context, dottedName string, args ...any) (Object, error) {
	return CallAs[Object](ctx, s, dottedName, args...)
}

func (s *Session) call(ctx context.Context, name string, args []any, out result) error {
	cmd := functionCommand(name, args)
	return s.do(ctx, &cmd, out)
}

func (s *Session) object(ctx context.Context, cmd command) (o Object, err error) {
	err = s.do(ctx, &cmd, result{into: &o})
	return o, err
}

// Close releases every handle of the session, newest first. It does not wait for
// the worker, which does so before it runs any later call.
func (s *Session) Close() error {
	if s.closed.Swap(true) {
		return nil
	}
	if l := cmp.Or(s.pinned.Load(), s.bridge.current.Load()); l != nil {
		s.forget(l)
	}
	if s.onClose != nil {
		s.onClose()
	}
	return nil
}

// forget has the worker release what the session holds.
func (s *Session) forget(l *link) { s.post(l, &command{name: "close_session"}) }
