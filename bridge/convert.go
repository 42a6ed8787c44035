package bridge

import (
	"context"
	"reflect"
	"sync"

	"github.com/tnkbridge/tnkbridge/internal/arrowfile"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Caller is what [CallAs] calls on: a *Bridge, *Session or *Pool, where the name
// is dotted, or an Object, where it is a method's.
type Caller interface {
	call(ctx context.Context, name string, args []any, out result) error
	do(ctx context.Context, cmd *command, out result) error
}

// CallAs calls and converts the result in one round trip. It leaves no handle,
// except for the parts of T that are Objects.
func CallAs[T any](ctx context.Context, on Caller, name string, args ...any) (T, error) {
	return fetch[T](func(out result) error { return on.call(ctx, name, args, out) })
}

// CallMethod is o.name(args...) with no deadline, for scripts and generated code.
func CallMethod(o Object, name string, args ...any) (Object, error) {
	return o.CallMethod(context.Background(), name, args...)
}

// As copies an object into a T, exactly or not at all. Where T has an Object, or
// has an any and the content has no Go form, that part stays behind a new handle.
func As[T any](ctx context.Context, o Object) (T, error) {
	return fetch[T](func(out result) error {
		switch same, isObject := out.into.(*Object); {
		case o.session == nil:
			return errZeroObject
		case isObject:
			*same = o
			return nil
		case o.ref != nil:
			return o.session.do(ctx, &command{name: "to_value", target: &o}, out)
		}
		x := o.session.exchange(nil)
		defer x.end(false)
		return x.convert(o.value, out.into)
	})
}

// fetch gives run a place for a T, and returns the zero T with any error.
func fetch[T any](run func(result) error) (T, error) {
	var value T
	if err := run(result{into: &value, shape: shapeOf(reflect.TypeFor[T]())}); err != nil {
		var zero T
		return zero, err
	}
	return value, nil
}

var shapes sync.Map // reflect.Type to string

func shapeOf(t reflect.Type) string {
	if t == reflect.TypeFor[arrowfile.Bytes]() {
		return `"arrow"`
	}
	shape, ok := shapes.Load(t)
	if !ok {
		shape, _ = shapes.LoadOrStore(t, tnkvalue.Codec{Host: new(exchange), Columns: true}.Shape(t))
	}
	return shape.(string)
}
