package bridge

import (
	"context"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// An Object is a copied value, or a handle to an object in Python. It is passed
// by value, and is valid as an argument anywhere in its session.
//
// A handle is released by Close, by closing its session, or some time after
// its last copy becomes unreachable.
type Object struct {
	session *Session
	value   tnkvalue.Value
	ref     *ref // nil for a copied value
}

// Type returns the name of the object's Python type, such as "DataFrame".
func (o Object) Type() string {
	if h, ok := o.value.Handle(); ok {
		return h.Type
	}
	if o.IsNone() {
		return "NoneType"
	}
	return o.value.Kind().String()
}

// IsNone reports whether the object is None.
func (o Object) IsNone() bool { return o.value.Kind() == tnkvalue.KindNone }

// Value returns the copied value, or the handle. It does not ask Python.
func (o Object) Value() tnkvalue.Value { return o.value }

// String returns a copied value's text, or a handle's type and id. It does not
// ask Python; [Object.Str] and [Object.Repr] do.
func (o Object) String() string {
	if text, ok := o.value.Text(); ok {
		return text
	}
	return o.value.String()
}

// Close releases a handle, for every copy of o. It never blocks, and the worker
// sees it before any later call. For a copied value it does nothing.
func (o Object) Close() error {
	if o.ref != nil {
		o.ref.close()
	}
	return nil
}

// CallMethod is o.name(args...).
func (o Object) CallMethod(ctx context.Context, name string, args ...any) (Object, error) {
	return CallAs[Object](ctx, o, name, args...)
}

// Call is o(args...).
func (o Object) Call(ctx context.Context, args ...any) (Object, error) {
	return o.CallMethod(ctx, "__call__", args...)
}

func (o Object) call(ctx context.Context, name string, args []any, out result) error {
	cmd := methodCommand(&o, name, args)
	return o.do(ctx, &cmd, out)
}

func (o Object) do(ctx context.Context, cmd *command, out result) error {
	return o.session.do(ctx, cmd, out)
}

// Attr is o.name.
func (o Object) Attr(ctx context.Context, name string) (Object, error) {
	return o.session.object(ctx, attrCommand(&o, name))
}

// SetAttr is o.name = value.
func (o Object) SetAttr(ctx context.Context, name string, value any) error {
	cmd := command{name: "set_attribute", target: &o, label: [2]string{"name", name}, values: []Keyword{{"value", value}}}
	return o.session.do(ctx, &cmd, result{})
}

// Item is o[key]. See [Tuple] and [Span] for keys such as [1:3, 0].
func (o Object) Item(ctx context.Context, key any) (Object, error) {
	return o.session.object(ctx, itemCommand(&o, key))
}

// Slice is o[start:stop:step], where nil is None. The bounds are numbers; to
// slice by labels, pass a [Span] to Item.
func (o Object) Slice(ctx context.Context, start, stop, step any) (Object, error) {
	bounds := []Keyword{{"start", start}, {"stop", stop}, {"step", step}}
	return o.session.object(ctx, command{name: "slice", target: &o, values: bounds})
}
