// Package pyhost lets Nyash programs use Python objects, under the bridge's policy.
//
//	ExternCall "numpy.arange"    calls a dotted name; a leading "py." is dropped
//	BoxCall "sum"                calls a method
//	BoxCall "getField"           reads an attribute, as FieldGet does
//	BoxCall "setField"           writes one, as FieldSet does
//	BoxCall "toString"           is str
//	BoxCall "toValue"            copies the object into ArrayBoxes and MapBoxes
//
// Scalars are copied both ways. An ArrayBox reaches Python as a list, and a
// MapBox or a user box as a dict. Any other result is a box that stays in Python.
package pyhost

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// New returns the host for a bridge, which stays the caller's to close.
func New(py *bridge.Bridge) engines.Host { return host{py} }

type host struct{ py *bridge.Bridge }

func (h host) Open(ctx context.Context) (engines.HostSession, error) {
	py, err := h.py.NewSession(ctx)
	if err != nil {
		return nil, err
	}
	return &session{py, handles.NewStore(0, bridge.Object.Close).NewSession()}, nil
}

type session struct {
	py      *bridge.Session
	objects *handles.Session[bridge.Object]
}

func (s *session) New(context.Context, string, []tnkvalue.Value) (tnkvalue.Value, error) {
	return tnkvalue.None(), engines.ErrNotFound
}

func (s *session) Extern(ctx context.Context, name string, args []tnkvalue.Value) (tnkvalue.Value, error) {
	values, err := s.arguments(args)
	if err != nil {
		return tnkvalue.None(), err
	}
	o, err := s.py.Call(ctx, strings.TrimPrefix(name, "py."), values...)
	return s.result(ctx, o, err)
}

func (s *session) Method(ctx context.Context, box tnkvalue.Handle, name string, args []tnkvalue.Value) (tnkvalue.Value, error) {
	o, objectErr := s.object(box)
	values, err := s.arguments(args)
	if err = errors.Join(objectErr, err); err != nil {
		return tnkvalue.None(), err
	}
	field, named := "", false
	if len(args) > 0 {
		field, named = args[0].Text()
	}
	switch {
	case name == "getField" && named && len(args) == 1:
		o, err = o.Attr(ctx, field)
	case name == "setField" && named && len(args) == 2:
		return tnkvalue.None(), classify(o.SetAttr(ctx, field, values[1]))
	case name == "toString" && len(args) == 0:
		text, err := o.Str(ctx)
		return tnkvalue.String(text), classify(err)
	case name == "toValue" && len(args) == 0:
		return copyOf(ctx, o)
	default:
		o, err = o.CallMethod(ctx, name, values...)
	}
	return s.result(ctx, o, err)
}

func (s *session) Release(box tnkvalue.Handle) error { return s.objects.Release(id(box)) }

func (s *session) Close() error { return s.py.Close() }

func id(box tnkvalue.Handle) handles.ID {
	n, _ := strconv.ParseUint(box.ID, 10, 64) // 0 is never issued
	return handles.ID(n)
}

func (s *session) object(box tnkvalue.Handle) (bridge.Object, error) { return s.objects.Get(id(box)) }

func (s *session) arguments(args []tnkvalue.Value) (values []any, err error) {
	values = make([]any, len(args))
	for i := 0; i < len(args) && err == nil; i++ {
		values[i], err = s.argument(args[i])
	}
	return values, err
}

// argument puts Python's objects in the place of the handles in v.
func (s *session) argument(v tnkvalue.Value) (_ any, err error) {
	if box, ok := v.Handle(); ok {
		return s.object(box)
	}
	if !holdsHandle(v) {
		return v, nil
	}
	if v.Kind() == tnkvalue.KindList {
		items := make([]any, v.Len())
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = s.argument(v.Index(i))
		}
		return items, err
	}
	fields := map[string]any{}
	for key, field := range v.Entries() {
		if name, _ := key.Text(); err == nil {
			fields[name], err = s.argument(field)
		}
	}
	return fields, err
}

func holdsHandle(v tnkvalue.Value) bool {
	for range v.Handles() {
		return true
	}
	return false
}

// result returns what Nyash has a scalar for as that, and anything else as a box.
func (s *session) result(ctx context.Context, o bridge.Object, err error) (tnkvalue.Value, error) {
	if err != nil {
		return tnkvalue.None(), classify(err)
	}
	v := o.Value()
	if _, isHandle := v.Handle(); isHandle && o.Type() == "str" { // a long one waits in Python
		if text, err := bridge.As[string](ctx, o); err == nil {
			return tnkvalue.String(text), o.Close()
		}
	}
	_, fits := v.Int()
	if k := v.Kind(); fits || k == tnkvalue.KindNone || k == tnkvalue.KindBool || k == tnkvalue.KindFloat || k == tnkvalue.KindString {
		return v, nil
	}
	n, err := s.objects.Put(o)
	return tnkvalue.Handle{ID: strconv.FormatUint(uint64(n), 10), Type: o.Type()}.Value(), err
}

func copyOf(ctx context.Context, o bridge.Object) (tnkvalue.Value, error) {
	v, err := bridge.As[tnkvalue.Value](ctx, o)
	if holdsHandle(v) || errors.Is(err, bridge.ErrTypeMismatch) {
		return tnkvalue.None(), fmt.Errorf("%w: a %s has no copy", engines.ErrNotFound, o.Type())
	}
	return v, classify(err)
}

func classify(err error) error {
	if errors.Is(err, bridge.ErrSecurityViolation) {
		return fmt.Errorf("%w: %w", engines.ErrDenied, err)
	}
	return err
}
