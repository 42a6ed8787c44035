package vm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The errors that a Session wraps. Package engines has their meanings.
var (
	ErrNotFound = errors.New("not found")
	ErrDenied   = errors.New("denied")
)

// A Session is what one call has of a host. It is engines.HostSession, which has the contract.
type Session interface {
	New(ctx context.Context, boxType string, args []tnkvalue.Value) (tnkvalue.Value, error)
	Extern(ctx context.Context, name string, args []tnkvalue.Value) (tnkvalue.Value, error)
	Method(ctx context.Context, box tnkvalue.Handle, name string, args []tnkvalue.Value) (tnkvalue.Value, error)
	Release(box tnkvalue.Handle) error
	Close() error
}

// An Opener opens a session of one host.
type Opener func(context.Context) (Session, error)

// sweepEvery is the least number of new objects of hosts between two looks for unreachable ones.
const sweepEvery = 256

// hosts are the sessions that a call has needed so far, and their objects.
type hosts struct {
	sessions []Session
	objects  []*object          // oldest first
	byHandle map[remote]*object // so that one handle is one box
	sweepAt  int
}

// A remote is an object that lives in a host.
type remote struct {
	session Session
	handle  tnkvalue.Handle
}

func (m *machine) adopt(session Session, handle tnkvalue.Handle) (value, error) {
	key := remote{session, handle}
	if o := m.hosts.byHandle[key]; o != nil {
		return value{o: o}, nil
	}
	if m.hosts.byHandle == nil {
		m.hosts.byHandle = map[remote]*object{}
	}
	o := &object{kind: kindForeign, text: handle.Type, remote: &key}
	m.hosts.byHandle[key], m.hosts.objects = o, append(m.hosts.objects, o)
	return value{o: o}, m.charge(objectSize)
}

// sweep releases the objects that the program can no longer reach. It runs only
// at the start of an instruction, when every value is in a frame.
func (m *machine) sweep() (err error) {
	h := &m.hosts
	if len(h.objects) < h.sweepAt+sweepEvery {
		return nil
	}
	m.markHeap()
	dead := func(o *object) bool { return o.mark != m.heap.epoch }
	for _, o := range slices.Backward(h.objects) {
		if dead(o) {
			delete(h.byHandle, *o.remote)
			err = errors.Join(err, o.remote.session.Release(o.remote.handle))
		}
	}
	h.objects = slices.DeleteFunc(h.objects, dead)
	h.sweepAt = 2*len(h.objects) + m.heap.used>>14 // marking a large heap must be rare
	return m.hostError(err)
}

func (m *machine) closeHosts() (err error) {
	for _, session := range slices.Backward(m.hosts.sessions) {
		err = errors.Join(err, session.Close())
	}
	return m.hostError(err)
}

func (m *machine) hostError(err error) error {
	switch {
	case err == nil || errors.Is(err, ErrNotFound):
		return err
	case m.ctx.Err() != nil:
		return context.Cause(m.ctx)
	case errors.Is(err, ErrDenied):
		return fault.New(fault.Denied, "%v", err)
	}
	return fault.New(fault.Host, "%v", err)
}

type request func(s Session, args []tnkvalue.Value) (tnkvalue.Value, error)

func (m *machine) ask(s Session, args []value, do request) (value, error) {
	copies, err := (&export{m, s, m.Limits.Memory}).list(args, 0)
	if err != nil {
		return void, err
	}
	result, err := do(s, copies)
	if err != nil {
		return void, m.hostError(err)
	}
	return m.valueOf(result, s)
}

// askAll asks each host in turn, until one knows the name. Boxes among the
// arguments can go only to the host that they came from.
func (m *machine) askAll(args []value, do request) (result value, err error) {
	if err = m.sweep(); err != nil {
		return void, err
	}
	var refused error
	for i, open := range m.Hosts {
		if i == len(m.hosts.sessions) {
			s, err := open(m.ctx)
			if err != nil {
				return void, m.hostError(err)
			}
			m.hosts.sessions = append(m.hosts.sessions, s)
		}
		asked := false
		result, err = m.ask(m.hosts.sessions[i], args, func(s Session, args []tnkvalue.Value) (tnkvalue.Value, error) {
			asked = true
			return do(s, args)
		})
		if !asked {
			refused = err
		} else if !errors.Is(err, ErrNotFound) {
			return result, err
		}
	}
	return void, cmp.Or(refused, ErrNotFound)
}

func (m *machine) remoteExtern(name string, args []value) (value, error) {
	result, err := m.askAll(args, func(s Session, args []tnkvalue.Value) (tnkvalue.Value, error) {
		return s.Extern(m.ctx, name, args)
	})
	if errors.Is(err, ErrNotFound) {
		err = fault.New(fault.NoExtern, "there is no extern %.200q; only an engine that is started with --python calls Python", name)
	}
	return result, err
}

func (m *machine) remoteNew(boxType string, args []value) (value, error) {
	result, err := m.askAll(args, func(s Session, args []tnkvalue.Value) (tnkvalue.Value, error) {
		return s.New(m.ctx, boxType, args)
	})
	if errors.Is(err, ErrNotFound) {
		err = fault.New(fault.NoBox, "there is no box type %.200q in the module, the builtins or the engine's --plugins", boxType)
	}
	return result, err
}

func (m *machine) remoteMethod(name string, args []value) (value, error) {
	box := args[0].o.remote
	return m.ask(box.session, args[1:], func(s Session, args []tnkvalue.Value) (tnkvalue.Value, error) {
		return s.Method(m.ctx, box.handle, name, args)
	})
}

func (m *machine) remoteCall(name string, args []value) (result value, err error) {
	if err = m.sweep(); err == nil {
		result, err = m.remoteMethod(name, args)
	}
	if errors.Is(err, ErrNotFound) {
		err = fmt.Errorf("%w (%w)", noMethod(args[0], name), err)
	}
	return result, err
}

// remoteText is what a host's object says of itself, or else its type.
func (m *machine) remoteText(v value) (string, error) {
	text, err := m.remoteMethod("toString", []value{v})
	if errors.Is(err, ErrNotFound) || err == nil && !text.is(kindString) {
		return v.typeName(), nil
	}
	return text.o.text, err
}

// appendRemote appends the content of a host's object, or only its type if the host cannot copy it.
func (m *machine) appendRemote(dst []byte, v value, e encoding) ([]byte, error) {
	content, err := m.remoteMethod("toValue", []value{v})
	if errors.Is(err, ErrNotFound) || err != nil && fault.Of(err).Code == fault.Type {
		content = v
	} else if err != nil {
		return dst, err
	}
	e.copies = false
	return m.appendJSON(dst, content, e)
}
