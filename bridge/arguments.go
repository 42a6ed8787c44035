package bridge

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Keyword is a keyword argument. It may stand anywhere among a call's arguments.
type Keyword struct {
	name  string
	value any
}

// Kw returns the keyword argument name=value.
func Kw(name string, value any) Keyword { return Keyword{name, value} }

// Tuple returns an argument that reaches Python as a tuple, as any Go array does.
// df.iloc[1:3, 0] is
//
//	iloc.Item(ctx, bridge.Tuple(bridge.Span(1, 3, nil), 0))
func Tuple(items ...any) any {
	array := reflect.New(reflect.ArrayOf(len(items), reflect.TypeFor[any]())).Elem()
	// Not reflect.Copy, which hides from the compiler that the items outlive the caller's stack frame.
	copy(array.Slice(0, len(items)).Interface().([]any), items)
	return array.Interface()
}

type span struct{ start, stop, step any }

// Span returns the key that Python spells start:stop:step, where nil is None.
func Span(start, stop, step any) any { return span{start, stop, step} }

var (
	objectType  = reflect.TypeFor[Object]()
	spanType    = reflect.TypeFor[span]()
	callerType  = reflect.TypeFor[Caller]()
	keywordType = reflect.TypeFor[Keyword]()

	errZeroObject = fmt.Errorf("%w: the Object is the zero value", ErrStaleHandle)
)

// Claims implements [tnkvalue.Host].
func (x *exchange) Claims(t reflect.Type) bool {
	return t == objectType || t == spanType || t == keywordType || isLendable(t) || embeddedObject(t) != nil
}

// Value implements [tnkvalue.Host].
func (x *exchange) Value(claimed any) (tnkvalue.Value, error) {
	switch claimed := claimed.(type) {
	case Object:
		return x.refer(claimed)
	case span:
		return x.span(claimed)
	case Keyword:
		return tnkvalue.Value{}, fmt.Errorf("%w: Kw can only be an argument of a call", ErrTypeMismatch)
	}
	value := reflect.ValueOf(claimed)
	if path := embeddedObject(value.Type()); path != nil {
		field, _ := reflect.Indirect(value).FieldByIndexErr(path)
		if field = reflect.Indirect(field); !field.IsValid() { // a pointer on the way is nil
			return tnkvalue.None(), nil
		}
		return x.refer(field.Interface().(Object))
	}
	l, err := x.loanOf(claimed)
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return x.lend(l)
}

// embeddedObject returns the index of the Object that a struct, or a pointer to one, stands for
// by embedding it, as generated classes do. A tag that names the field makes it an ordinary one.
func embeddedObject(t reflect.Type) []int {
	if t.NumMethod() == 0 || !t.Implements(callerType) {
		return nil
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	f, _ := t.FieldByName("Object")
	key, _, _ := strings.Cut(cmp.Or(f.Tag.Get("py"), f.Tag.Get("json")), ",")
	if !f.Anonymous || (f.Type != objectType && f.Type != reflect.PointerTo(objectType)) || (key != "" && key != "-") {
		return nil
	}
	return f.Index
}

func (x *exchange) span(s span) (tnkvalue.Value, error) {
	if x.nesting++; x.nesting > 8 {
		return tnkvalue.Value{}, fmt.Errorf("%w: a Span holds itself", ErrValueTooLarge)
	}
	defer func() { x.nesting-- }()
	bounds, err := x.codec.Of([3]any{s.start, s.stop, s.step})
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return tnkvalue.Slice(bounds.Index(0), bounds.Index(1), bounds.Index(2)), nil
}

// refer returns o's value if this exchange may use it.
func (x *exchange) refer(o Object) (tnkvalue.Value, error) {
	reason := ""
	switch r := o.ref; {
	case r == nil:
		return o.value, nil
	case r.closed.Load():
		reason = "has been closed"
	case o.session.id != x.session.id:
		reason = "belongs to another session"
	case r.link != x.link:
		reason = workerEnded
	default:
		x.used = append(x.used, r)
		return o.value, nil
	}
	return tnkvalue.Value{}, stale(o, reason)
}

const workerEnded = "belonged to a worker that has ended"

func stale(o Object, reason string) error {
	return fmt.Errorf("%w: the %s %s", ErrStaleHandle, o.Type(), reason)
}
