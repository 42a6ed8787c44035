package export

import (
	"errors"
	"fmt"
	"reflect"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

var (
	errorType = reflect.TypeFor[error]()
	anyType   = reflect.TypeFor[any]()
	valueType = reflect.TypeFor[tnkvalue.Value]()
)

// A function is a Go function whose signature TLV can carry.
type function struct {
	value    reflect.Value
	params   []reflect.Type // without the receiver and the variadic one
	required int
	rest     reflect.Type // the element type of the variadic one, or nil
	result   reflect.Type // nil for void
	fallible bool
}

func (p *plugin) newFunction(fn any, receiver reflect.Type) (*function, error) {
	f := &function{value: reflect.ValueOf(fn)}
	if f.value.Kind() != reflect.Func || f.value.IsNil() {
		return nil, fmt.Errorf("got %T, want a function", fn)
	}
	t, first := f.value.Type(), 0
	if receiver != nil {
		if first = 1; t.NumIn() == 0 || t.In(0) != receiver {
			return nil, fmt.Errorf("the first parameter must be a %s", receiver)
		}
	}
	for i := first; i < t.NumIn(); i++ {
		param := t.In(i)
		if t.IsVariadic() && i == t.NumIn()-1 {
			param = param.Elem()
			f.rest = param
		} else if f.params = append(f.params, param); param.Kind() != reflect.Pointer || p.byType(param) != nil {
			f.required = len(f.params)
		}
		if !p.carries(param) {
			return nil, fmt.Errorf("TLV cannot hold a parameter of type %s", param)
		}
	}
	results := t.NumOut()
	if f.fallible = results > 0 && t.Out(results-1) == errorType; f.fallible {
		results--
	}
	if results > 1 {
		return nil, errors.New("it may return one value and an error, and no more")
	}
	if results == 1 {
		if f.result = t.Out(0); !p.carries(f.result) {
			return nil, fmt.Errorf("TLV cannot hold a result of type %s", f.result)
		}
	}
	return f, nil
}

func (p *plugin) carries(t reflect.Type) bool {
	return t == anyType || t == valueType || p.byType(t) != nil || isScalar(pointee(t))
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
}

func isScalar(t reflect.Type) bool {
	return t.Kind() >= reflect.Bool && t.Kind() <= reflect.Float64 || t.Kind() == reflect.String || isBytes(t)
}

// arguments converts a call's arguments, and returns the instances among them as well.
func (p *plugin) arguments(f *function, list []byte) (args []reflect.Value, boxes []*instance, err error) {
	values, err := bid.Decode(nil, list)
	if err != nil {
		return nil, nil, err
	}
	if len(values) < f.required {
		return nil, nil, fmt.Errorf("got %d, want at least %d", len(values), f.required)
	}
	if f.rest == nil && len(values) > len(f.params) {
		return nil, nil, fmt.Errorf("got %d, want at most %d", len(values), len(f.params))
	}
	for len(values) < len(f.params) {
		values = append(values, tnkvalue.None())
	}
	for i, v := range values {
		t := f.rest
		if i < len(f.params) {
			t = f.params[i]
		}
		arg := reflect.New(t).Elem()
		if t != valueType && (v.Kind() == tnkvalue.KindHandle || p.byType(t) != nil) {
			var in *instance
			if in, err = p.instanceFor(v, t); err == nil {
				arg.Set(in.object)
				boxes = append(boxes, in)
			}
		} else {
			err = tnkvalue.Codec{}.Into(textFor(v, pointee(t)), arg.Addr().Interface())
		}
		if err != nil {
			return nil, nil, fmt.Errorf("argument %d: %w", i+1, err)
		}
		args = append(args, arg)
	}
	return args, boxes, nil
}

// textFor turns a string into bytes, or bytes into a string, if t is the other.
func textFor(v tnkvalue.Value, t reflect.Type) tnkvalue.Value {
	if text, ok := v.Text(); ok && isBytes(t) {
		return tnkvalue.Bytes([]byte(text))
	}
	if data, ok := v.Bytes(); ok && t.Kind() == reflect.String && utf8.Valid(data) {
		return tnkvalue.String(string(data))
	}
	return v
}

func (p *plugin) instanceFor(v tnkvalue.Value, t reflect.Type) (*instance, error) {
	ref, ok := bid.RefOf(v)
	b := p.byID(ref.Type)
	switch want := p.byType(t); {
	case ok && b != nil && b.goType != nil && b.goType.AssignableTo(t):
		return p.instances.get(b, ref.Instance)
	case want != nil:
		return nil, fmt.Errorf("got %.40s, want a %s", v, want.Name)
	case t == anyType:
		return nil, fmt.Errorf("%s is not a box of this plugin", v)
	}
	return nil, fmt.Errorf("got a handle, want %s", t)
}

// call returns the function's result, which is invalid for void.
func (f *function) call(args []reflect.Value) (result reflect.Value, err error) {
	results := f.value.Call(args)
	if f.fallible {
		err, _ = results[len(results)-1].Interface().(error)
	}
	if f.result != nil {
		result = results[0]
	}
	return result, err
}

// encode returns a result as TLV. fresh is the instance that it brings into being, if any.
func (p *plugin) encode(result reflect.Value) (data []byte, fresh *instance, err error) {
	if result.Kind() == reflect.Interface {
		result = result.Elem()
	}
	if !result.IsValid() || result.Kind() == reflect.Pointer && result.IsNil() {
		data, err = bid.Encode(tnkvalue.None(), bid.Void)
		return data, nil, err
	}
	if b := p.byType(result.Type()); b != nil {
		in, isNew, err := p.instances.adopt(b, result)
		if err != nil {
			return nil, nil, err
		}
		if isNew {
			fresh = in
		}
		data, err = bid.Encode(bid.Ref{Type: b.TypeID, Instance: in.id}.Value(), bid.Handle)
		return data, fresh, err
	}
	as := bid.Any
	switch result = reflect.Indirect(result); result.Kind() {
	case reflect.Int8, reflect.Int16, reflect.Int32, reflect.Uint8, reflect.Uint16:
		as = bid.I32
	case reflect.Float32:
		as = bid.F32
	}
	v, err := tnkvalue.Of(result.Interface())
	if isBytes(result.Type()) { // a nil slice is empty, not void
		v = tnkvalue.Bytes(result.Bytes())
	}
	if err == nil {
		data, err = bid.Encode(v, as)
	}
	return data, nil, err
}
