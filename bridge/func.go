package bridge

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// A Func is a Go func with what Python expects to know of a function. As an argument
// it takes keywords, and has a signature with type hints for libraries that inspect it.
//
//	bridge.Func{Go: forecast, Doc: "The weather ahead.", Params: []string{"city", "days"}}
type Func struct {
	Go   any    // the func, of any form that can be an argument
	Name string // the func's own by default
	Doc  string

	// Params name the parameters, apart from a context.Context, a [Self] and [Kwargs].
	// Without them the parameters are positional only.
	Params []string
	// Defaults are the values of the last parameters, by name, for a call that leaves them out.
	Defaults map[string]any

	// Async makes it an async def, whose calls overlap. Cancelling its task cancels the func's context.
	Async bool
}

func (x *exchange) funcLoan(described Func) (*loan, error) {
	fn := reflect.ValueOf(described.Go)
	if fn.Kind() != reflect.Func || fn.IsNil() {
		return nil, fmt.Errorf("%w: Func.Go must be a func that is not nil, got %T", ErrTypeMismatch, described.Go)
	}
	f := newFunction(fn)
	described.Name = cmp.Or(described.Name, functionName(fn))
	if f.takesSelf {
		return nil, fmt.Errorf("%w: %s takes a Self, which only a method of an Instance has", ErrTypeMismatch, described.Name)
	}
	terms, err := x.describe(f, described)
	return &loan{terms: terms, serve: cancellable(f.call)}, err
}

// describe returns the terms of a function that has a signature.
func (x *exchange) describe(f *function, described Func) (string, error) {
	types := f.fixed
	if f.rest != nil {
		types = append(slices.Clip(types), f.rest)
	}
	names := described.Params
	if len(names) > 0 && len(names) != len(f.fixed) && len(names) != len(types) {
		return "", fmt.Errorf("%w: %s has %d parameters to name, and %d Params", ErrTypeMismatch, described.Name, len(types), len(names))
	}
	named := names[:min(len(names), len(f.fixed))]
	last := named[max(len(named)-len(described.Defaults), 0):]
	if !slices.Equal(slices.Sorted(maps.Keys(described.Defaults)), slices.Sorted(slices.Values(last))) {
		return "", fmt.Errorf("%w: the Defaults of %s must be for the last of its Params", ErrTypeMismatch, described.Name)
	}
	var defaults []any
	for _, name := range last {
		defaults = append(defaults, described.Defaults[name])
	}
	values, err := x.inTerms(defaults)
	if err != nil {
		return "", fmt.Errorf("the Defaults of %s: %w", described.Name, err)
	}
	return fmt.Sprintf(`{%s,"name":%s,"doc":%s,"params":%s,"defaults":%s,"hints":[%s],"returns":[%s],"async":%t}`,
		f.terms, asJSON(described.Name), asJSON(described.Doc), asJSON(names), values, x.hints(types), x.hints(f.results), described.Async), nil
}

func (x *exchange) hints(types []reflect.Type) string {
	hints := make([]string, len(types))
	for i, t := range types {
		hints[i] = x.codec.Hint(t)
	}
	return strings.Join(hints, ",")
}

// inTerms returns the JSON of a value that a loan's terms hold.
func (x *exchange) inTerms(value any) ([]byte, error) {
	if x.nesting++; x.nesting > 8 {
		return nil, fmt.Errorf("%w: a Func or an Instance holds itself", ErrValueTooLarge)
	}
	defer func() { x.nesting-- }()
	v, err := x.codec.Of(value)
	if err != nil {
		return nil, err
	}
	return x.codec.Append(nil, v)
}

func asJSON[T string | []string](text T) []byte {
	data, _ := json.Marshal(text) // text cannot fail
	return data
}
