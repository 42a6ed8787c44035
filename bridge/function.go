package bridge

import (
	"context"
	"reflect"
	"runtime"
	"strings"
	"unicode"
)

// Kwargs receives the keyword arguments when it is the last parameter of a Go
// func that Python calls. Without it the func takes none.
type Kwargs map[string]Object

var (
	contextType = reflect.TypeFor[context.Context]()
	errorType   = reflect.TypeFor[error]()
	kwargsType  = reflect.TypeFor[Kwargs]()
)

// A function is a Go func as Python sees it.
type function struct {
	fn                        reflect.Value
	fixed                     []reflect.Type
	rest                      reflect.Type // the element of a variadic parameter
	takesContext, takesKwargs bool
	returnsError              bool
}

func functionLoan(fn reflect.Value) *loan {
	t := fn.Type()
	f := &function{fn: fn, returnsError: t.NumOut() > 0 && t.Out(t.NumOut()-1) == errorType}
	var shapes []string
	terms := `{"kind":"function","name":"` + functionName(fn) + `"`
	for i := range t.NumIn() {
		switch param, last := t.In(i), i == t.NumIn()-1; {
		case i == 0 && param == contextType:
			f.takesContext = true
		case last && param == kwargsType:
			f.takesKwargs = true
			terms += `,"kwargs":true`
		case last && t.IsVariadic():
			f.rest = param.Elem()
			terms += `,"rest":` + shapeOf(f.rest)
		default:
			f.fixed, shapes = append(f.fixed, param), append(shapes, shapeOf(param))
		}
	}
	return &loan{terms: terms + `,"args":[` + strings.Join(shapes, ",") + "]}", serve: f.call}
}

// functionName returns the func's name as a Python identifier. pandas labels columns with it.
func functionName(fn reflect.Value) string {
	name := strings.TrimSuffix(runtime.FuncForPC(fn.Pointer()).Name(), "-fm")
	name = name[strings.LastIndexByte(name, '.')+1:]
	if name == "" || !unicode.IsLetter([]rune(name)[0]) || strings.ContainsAny(name, `"\]`) {
		return "function"
	}
	return name
}

func (f *function) call(ctx context.Context, in *invocation) (any, error) {
	var args []reflect.Value
	if f.takesContext {
		args = append(args, reflect.ValueOf(ctx))
	}
	for i := range max(in.args.Len(), len(f.fixed)) {
		t := f.rest
		if i < len(f.fixed) {
			t = f.fixed[i]
		} else if f.takesKwargs {
			t = kwargsType
		}
		arg := reflect.New(t)
		if err := in.arg(i, arg.Interface()); err != nil {
			return nil, err
		}
		args = append(args, arg.Elem())
	}
	results := f.fn.Call(args)
	if f.returnsError {
		if failure := results[len(results)-1]; !failure.IsNil() {
			return nil, failure.Interface().(error)
		}
		results = results[:len(results)-1]
	}
	return oneValue(results), nil
}

// oneValue is None for no results, and a tuple for several.
func oneValue(results []reflect.Value) any {
	values := make([]any, len(results))
	for i, result := range results {
		values[i] = result.Interface()
	}
	switch len(values) {
	case 0:
		return nil
	case 1:
		return values[0]
	}
	return Tuple(values...)
}
