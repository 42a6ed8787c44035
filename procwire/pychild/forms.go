package pychild

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// formKey marks a form: a map that stands for a value of a type that JavaScript
// lacks. It is not "kind", which ordinary data often has beside "items" or "value".
const formKey = "$python"

func isForm(v tnkvalue.Value) bool { return v.Kind() == tnkvalue.KindDict && request{v}.has(formKey) }

func form(typeName, member string, content tnkvalue.Value) tnkvalue.Value {
	return tnkvalue.Dict(entry(formKey, tnkvalue.String(typeName)), entry(member, content))
}

func entry(key string, value tnkvalue.Value) tnkvalue.Entry {
	return tnkvalue.Entry{Key: tnkvalue.String(key), Value: value}
}

// forms has the members that each form may have, and what it makes of them.
var forms = map[string]struct {
	members []string
	read    func(request) (tnkvalue.Value, error)
}{
	"tuple":    {[]string{"items"}, ofItems(readTuple)},
	"set":      {[]string{"items"}, ofItems(readSet)},
	"dict":     {[]string{"items"}, ofItems(readDict)},
	"float":    {[]string{"value"}, readFloat},
	"slice":    {[]string{"start", "stop", "step"}, readSlice},
	"ellipsis": {nil, func(request) (tnkvalue.Value, error) { return tnkvalue.Ellipsis(), nil }},
}

// readForm returns the value that a form stands for. What it holds must have been resolved.
func readForm(r request) (tnkvalue.Value, error) {
	name, _ := r.member(formKey).Text()
	f, ok := forms[name]
	if !ok {
		return r.Value, fmt.Errorf("%w: %s must be tuple, set, dict, float, slice or ellipsis, got %.40s",
			bridge.ErrProtocol, formKey, r.member(formKey))
	}
	for key := range r.Entries() {
		if text, _ := key.Text(); text != formKey && !slices.Contains(f.members, text) {
			return r.Value, fmt.Errorf("%w: the form of a %s has no member %.40s", bridge.ErrProtocol, name, key)
		}
	}
	return f.read(r)
}

func ofItems(read func([]tnkvalue.Value) (tnkvalue.Value, error)) func(request) (tnkvalue.Value, error) {
	return func(r request) (tnkvalue.Value, error) {
		items := r.member("items")
		if items.Kind() != tnkvalue.KindList {
			return items, fmt.Errorf("%w: the items of a form must be an array, got %s", bridge.ErrProtocol, items.Kind())
		}
		return read(slices.Collect(contents(items)))
	}
}

func readTuple(items []tnkvalue.Value) (tnkvalue.Value, error) { return tnkvalue.Tuple(items...), nil }

// readSet leaves it to Python to say which items are equal.
func readSet(items []tnkvalue.Value) (tnkvalue.Value, error) {
	set := make(map[*tnkvalue.Value]struct{}, len(items))
	for i := range items {
		set[&items[i]] = struct{}{}
	}
	return tnkvalue.Of(set)
}

func readDict(pairs []tnkvalue.Value) (tnkvalue.Value, error) {
	entries := make([]tnkvalue.Entry, len(pairs))
	for i, pair := range pairs {
		if pair.Kind() != tnkvalue.KindList || pair.Len() != 2 {
			return pair, fmt.Errorf("%w: an item of a dict's form must be [key, value], got %.40s", bridge.ErrProtocol, pair)
		}
		entries[i] = tnkvalue.Entry{Key: pair.Index(0), Value: pair.Index(1)}
	}
	return tnkvalue.Dict(entries...), nil
}

// readFloat also takes text, since Node sends -0 as 0.
func readFloat(r request) (tnkvalue.Value, error) {
	v := r.member("value")
	f, err := tnkvalue.As[float64](v)
	if text, ok := v.Text(); ok {
		f, err = strconv.ParseFloat(text, 64)
	}
	if err != nil {
		return v, fmt.Errorf("%w: the value of a float's form must be a number, got %.40s", bridge.ErrProtocol, v)
	}
	return tnkvalue.Float(f), nil
}

func readSlice(r request) (tnkvalue.Value, error) {
	return tnkvalue.Slice(r.member("start"), r.member("stop"), r.member("step")), nil
}
