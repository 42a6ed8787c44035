package bridge

import "reflect"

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
	reflect.Copy(array, reflect.ValueOf(items))
	return array.Interface()
}

type span struct{ start, stop, step any }

// Span returns the key that Python spells start:stop:step, where nil is None.
func Span(start, stop, step any) any { return span{start, stop, step} }
