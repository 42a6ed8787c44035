// Package pluginhost lets Nyash programs make and call the boxes of plugins.
//
// NewBox calls a box's birth, so a BoxCall of birth with no arguments does
// nothing. A box is finalised by a BoxCall of fini, or else some time after the
// program drops it, and at the latest when the call ends. An ExternCall of
// "Box.method" is a static call, which needs no instance.
//
// Nyash has no bytes. Those of a result become a string if they are UTF-8, and
// otherwise an ArrayBox of integers; such an ArrayBox is passed as bytes.
package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// New returns the engines' host for some plugins, which stay the caller's to close.
func New(libraries *plugins.Host) engines.Host { return host{libraries} }

type host struct{ libraries *plugins.Host }

func (h host) Open(context.Context) (engines.HostSession, error) {
	return &session{h.libraries, h.libraries.NewSession()}, nil
}

type session struct {
	libraries *plugins.Host
	boxes     *plugins.Session
}

func (s *session) New(ctx context.Context, boxType string, args []tnkvalue.Value) (tnkvalue.Value, error) {
	if !s.libraries.Has(boxType) {
		return tnkvalue.None(), engines.ErrNotFound
	}
	return s.boxes.New(ctx, boxType, arguments(args)...)
}

func (s *session) Extern(ctx context.Context, name string, args []tnkvalue.Value) (tnkvalue.Value, error) {
	box, method, dotted := strings.Cut(name, ".")
	if !dotted || !s.libraries.Has(box) {
		return tnkvalue.None(), engines.ErrNotFound
	}
	v, err := s.boxes.CallStatic(ctx, box, method, arguments(args)...)
	return result(v), err
}

func (s *session) Method(ctx context.Context, box tnkvalue.Handle, name string, args []tnkvalue.Value) (tnkvalue.Value, error) {
	switch {
	case name == "birth" && len(args) == 0:
		return tnkvalue.None(), nil
	case name == "fini" && len(args) == 0:
		return tnkvalue.None(), s.Release(box)
	}
	v, err := s.boxes.Call(ctx, box.Value(), name, arguments(args)...)
	if errors.Is(err, plugins.ErrInvalidMethod) {
		err = fmt.Errorf("%w: %w", engines.ErrNotFound, err)
	}
	return result(v), err
}

func (s *session) Release(box tnkvalue.Handle) error { return s.boxes.Release(box.Value()) }

func (s *session) Close() error { return s.boxes.Close() }

func arguments(args []tnkvalue.Value) []tnkvalue.Value {
	for i, arg := range args {
		if arg.Kind() == tnkvalue.KindList {
			if data, err := tnkvalue.As[[]byte](arg); err == nil {
				args[i] = tnkvalue.Bytes(data)
			}
		}
	}
	return args
}

func result(v tnkvalue.Value) tnkvalue.Value {
	if data, ok := v.Bytes(); ok && utf8.Valid(data) {
		return tnkvalue.String(string(data))
	}
	if v.Kind() != tnkvalue.KindList {
		return v
	}
	items := make([]tnkvalue.Value, v.Len())
	for i := range items {
		items[i] = result(v.Index(i))
	}
	return tnkvalue.List(items...)
}
