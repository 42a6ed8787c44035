package bridge

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"strings"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// An Instance is a Go value that Python gets as an object, and not as a copy. The
// object has the value's exported methods, in snake_case, and none of its fields.
//
//	bridge.Instance{Go: &links, Bases: []any{"html.parser.HTMLParser"}}
//
// A method that returns its receiver returns the object. String is the object's
// __str__, and Clone, if it returns the value's own type, lets Python copy the object.
// Python's threads may call methods at the same time.
type Instance struct {
	Go any

	// Bases are the classes that it is an instance of, each a dotted name or an [Object].
	// A method overrides theirs whose name differs only in case and underscores, and has
	// that one's parameter names, and is async or a property if that one is.
	Bases []any
	// Args are for the __init__ of the bases, and may include [Kw].
	Args []any

	// Methods describe methods, by their Go names. The field Go is not used.
	Methods map[string]Func
}

// Self receives the Python object when it is the first parameter, after any
// context.Context, of a method of an [Instance].
type Self struct{ Object }

func (x *exchange) instanceLoan(described Instance) (*loan, error) {
	value := reflect.ValueOf(described.Go)
	if !value.IsValid() || (value.Kind() == reflect.Pointer && value.IsNil()) {
		return nil, fmt.Errorf("%w: Instance.Go is nil", ErrTypeMismatch)
	}
	t := value.Type()
	if reflect.PointerTo(t).NumMethod() > t.NumMethod() {
		return nil, fmt.Errorf("%w: Instance.Go must be a pointer, since *%s has methods that %[2]s lacks", ErrTypeMismatch, t)
	}
	for name := range described.Methods {
		if _, ok := t.MethodByName(name); !ok {
			return nil, fmt.Errorf("%w: Instance.Methods has %q, which is no method of %s", ErrTypeMismatch, name, t)
		}
	}
	methods, err := x.describeMethods(value, described.Methods)
	if err != nil {
		return nil, err
	}
	args, keywords := []any{}, map[string]any{}
	for _, arg := range described.Args {
		if keyword, ok := arg.(Keyword); ok {
			keywords[keyword.name] = keyword.value
		} else {
			args = append(args, arg)
		}
	}
	values, err := x.inTerms([]any{described.Bases, args, keywords})
	if err != nil {
		return nil, fmt.Errorf("the Bases and Args of %s: %w", t, err)
	}
	name, _, _ := strings.Cut(reflect.Indirect(value).Type().Name(), "[")
	terms := fmt.Sprintf(`{"kind":"object","name":%s,"methods":{%s},"class":%s,"clone":%t}`,
		asJSON(cmp.Or(name, "object")), methods, values, isCloner(value))
	return receiverLoan(value, terms), nil
}

func (x *exchange) describeMethods(value reflect.Value, given map[string]Func) (string, error) {
	var members []string
	for method, fn := range value.Methods() {
		described := given[method.Name]
		switch {
		case method.Name == "Clone" && isCloner(value):
			continue
		case fn.Type() == reflect.TypeFor[func() string]() && method.Name == "String":
			described.Name = cmp.Or(described.Name, "__str__")
		}
		if described.Name == "" {
			described.Name = pythonName(method.Name)
		}
		terms, err := x.describe(newFunction(fn), described)
		if err != nil {
			return "", err
		}
		members = append(members, `"`+method.Name+`":`+terms)
	}
	return strings.Join(members, ","), nil
}

// pythonName spells a method's name as the codec spells a field's.
func pythonName(name string) string {
	record := reflect.StructOf([]reflect.StructField{{Name: name, Type: reflect.TypeFor[bool]()}})
	dict, _ := tnkvalue.Of(reflect.Zero(record).Interface()) // a bool has a form
	keys, _ := tnkvalue.As[map[string]bool](dict)
	for key := range keys {
		name = key
	}
	return name
}

func isCloner(value reflect.Value) bool {
	clone := value.MethodByName("Clone")
	return clone.IsValid() && clone.Type() == reflect.FuncOf(nil, []reflect.Type{value.Type()}, false)
}

// receiverLoan lends a value, whose operations are its methods.
func receiverLoan(value reflect.Value, terms string) *loan {
	return &loan{terms: terms, serve: cancellable(func(ctx context.Context, in *invocation) (any, error) {
		method := value.MethodByName(in.Op)
		switch {
		case !method.IsValid():
			return nil, fmt.Errorf("%w: %s has no method %q", ErrProtocol, value.Type(), in.Op)
		case in.Op == "Clone" && isCloner(value):
			return receiverLoan(method.Call(nil)[0], `{"kind":"clone"}`), nil
		}
		result, err := newFunction(method).call(ctx, in)
		if value.Kind() == reflect.Pointer && reflect.TypeOf(result) == value.Type() && result == value.Interface() {
			return &loan{terms: `{"kind":"self"}`}, nil
		}
		return result, err
	})}
}
