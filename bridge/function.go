package bridge

import (
	"context"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// Kwargs receives the keyword arguments when it is the last parameter of a Go
// func that Python calls. Without it the func takes none.
type Kwargs map[string]Object

var (
	contextType = reflect.TypeFor[context.Context]()
	errorType   = reflect.TypeFor[error]()
	kwargsType  = reflect.TypeFor[Kwargs]()
	selfType    = reflect.TypeFor[Self]()
)

// A function is a Go func as Python sees it.
type function struct {
	fn                                   reflect.Value
	fixed                                []reflect.Type
	rest                                 reflect.Type   // the element of a variadic parameter
	results                              []reflect.Type // without the error
	takesContext, takesSelf, takesKwargs bool
	returnsError                         bool
	terms                                string // the members that say what it takes
}

func functionLoan(fn reflect.Value) *loan {
	f := newFunction(fn)
	return &loan{terms: `{` + f.terms + `,"name":"` + functionName(fn) + `"}`, serve: f.call}
}

func newFunction(fn reflect.Value) *function {
	t := fn.Type()
	f := &function{fn: fn, results: slices.Collect(t.Outs())}
	if f.returnsError = t.NumOut() > 0 && t.Out(t.NumOut()-1) == errorType; f.returnsError {
		f.results = f.results[:t.NumOut()-1]
	}
	var shapes []string
	terms := `"kind":"function"`
	for i := range t.NumIn() {
		switch param, last := t.In(i), i == t.NumIn()-1; {
		case i == 0 && param == contextType:
			f.takesContext = true
		case param == selfType && len(f.fixed) == 0 && !f.takesSelf:
			f.takesSelf = true
			terms += `,"self":true`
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
	f.terms = terms + `,"args":[` + strings.Join(shapes, ",") + "]"
	return f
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
	first := 0
	if f.takesSelf {
		var self Self
		if err := in.arg(0, &self.Object); err != nil {
			return nil, err
		}
		args, first = append(args, reflect.ValueOf(self)), 1
	}
	for i := range max(in.args.Len()-first, len(f.fixed)) {
		t := f.rest
		if i < len(f.fixed) {
			t = f.fixed[i]
		} else if f.takesKwargs {
			t = kwargsType
		}
		arg := reflect.New(t)
		if err := in.arg(first+i, arg.Interface()); err != nil {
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

// cancellable lets Python cancel an invocation that it awaits. The op of that is "name:token", and "cancel:token" cancels it.
func cancellable(serve server) server {
	var cancels sync.Map // by token; the two are served on different goroutines, in either order
	return func(ctx context.Context, in *invocation) (any, error) {
		op, token, awaited := strings.Cut(in.Op, ":")
		if !awaited {
			return serve(ctx, in)
		}
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		if other, isSecond := cancels.LoadOrStore(token, cancel); isSecond {
			cancels.Delete(token)
			other.(context.CancelFunc)()
			return nil, nil // nobody waits for the result
		}
		if op == "cancel" {
			return nil, nil
		}
		defer cancels.Delete(token)
		in.Op = op
		return serve(ctx, in)
	}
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
