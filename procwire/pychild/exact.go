package pychild

import (
	"math"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/procwire/internal/msgpack"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// deepestExact keeps a result within the 100 levels that Node can send back. A dict's form takes three.
const deepestExact = 30

// exact returns o as what comes back with the same type, and takes o over. It
// fetches level by level, since a copy does not tell a subclass from its base.
func (j *job) exact(o bridge.Object, depth int) (tnkvalue.Value, error) {
	v := o.Value()
	if f, ok := v.Float(); ok && f == math.Trunc(f) && math.Abs(f) <= largestSafe {
		if f == 0 && math.Signbit(f) {
			v = tnkvalue.String("-0.0")
		}
		return form("float", "value", v), nil
	}
	switch isHandle := v.Kind() == tnkvalue.KindHandle; {
	case !isHandle && hasForm(v):
		return v, nil
	case !isHandle || !copied[o.Type()] || depth == deepestExact:
		return j.keep(o)
	case o.Type() == "str" || o.Type() == "bytes":
		return j.whole(o, j.export)
	}
	defer o.Close()
	if o.Type() == "dict" {
		return j.exactDict(o, depth)
	}
	parts, err := bridge.As[[]bridge.Object](j.ctx, o)
	if err != nil {
		return v, err
	}
	items, err := each(parts, func(part bridge.Object) (tnkvalue.Value, error) { return j.exact(part, depth+1) })
	if o.Type() == "tuple" {
		return form("tuple", "items", tnkvalue.List(items...)), err
	}
	return tnkvalue.List(items...), err
}

func (j *job) exactDict(o bridge.Object, depth int) (tnkvalue.Value, error) {
	pairs, err := bridge.CallAs[[][2]bridge.Object](j.ctx, o, "items")
	if err != nil {
		return tnkvalue.Value{}, err
	}
	var parts []bridge.Object
	for _, pair := range pairs {
		parts = append(parts, pair[:]...)
	}
	flat, err := each(parts, func(part bridge.Object) (tnkvalue.Value, error) { return j.exact(part, depth+1) })
	if err != nil {
		return tnkvalue.Value{}, err
	}
	entries, items, isObject := make([]tnkvalue.Entry, len(pairs)), make([]tnkvalue.Value, len(pairs)), true
	for i := range pairs {
		key, value := flat[2*i], flat[2*i+1]
		entries[i], items[i] = tnkvalue.Entry{Key: key, Value: value}, tnkvalue.List(key, value)
		isObject = isObject && keepsItsPlace(key)
	}
	if object := tnkvalue.Dict(entries...); isObject && !isStandIn(object) {
		return object, nil
	}
	return form("dict", "items", tnkvalue.List(items...)), nil
}

// keepsItsPlace reports whether key is a string that an object has where it was put. Numerals go first.
func keepsItsPlace(key tnkvalue.Value) bool {
	text, ok := key.Text()
	return ok && msgpack.IsKey(key) && (text == "" || strings.Trim(text, "0123456789") != "")
}
