package pychild

import (
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/procwire/internal/msgpack"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// largestSafe is the last integer that JavaScript tells from its neighbours.
const largestSafe = 1<<53 - 1

// copied are the types that the bridge leaves in Python, at least if they are large, and that count as plain data.
var copied = map[string]bool{"list": true, "tuple": true, "dict": true, "str": true, "bytes": true}

// result returns what the parent gets for o, and takes o over.
func (j *job) result(o bridge.Object, err error) (tnkvalue.Value, error) {
	if err != nil {
		return tnkvalue.Value{}, err
	}
	if j.isExact() {
		return j.whole(o, func(bridge.Object, tnkvalue.Value) (tnkvalue.Value, error) { return j.exact(o, 0) })
	}
	return j.whole(o, j.export)
}

// each passes objects to take, and closes those that are left after an error.
func each(objects []bridge.Object, take func(bridge.Object) (tnkvalue.Value, error)) (_ []tnkvalue.Value, err error) {
	items := make([]tnkvalue.Value, len(objects))
	for i, o := range objects {
		if err != nil {
			o.Close()
		} else {
			items[i], err = take(o)
		}
	}
	return items, err
}

// whole passes o to export with its copy, unless it is too large or holds itself.
func (j *job) whole(o bridge.Object, export func(bridge.Object, tnkvalue.Value) (tnkvalue.Value, error)) (_ tnkvalue.Value, err error) {
	v := o.Value()
	if v.Kind() == tnkvalue.KindHandle && copied[o.Type()] {
		v, err = bridge.As[tnkvalue.Value](j.ctx, o)
	}
	switch {
	case errors.Is(err, bridge.ErrValueTooLarge): // it can still be sliced, or iterated over
		return j.keep(o)
	case err != nil:
		o.Close()
		return v, err
	}
	return export(o, v)
}

// export is result for an object whose copy is v.
func (j *job) export(o bridge.Object, v tnkvalue.Value) (tnkvalue.Value, error) {
	if !hasForm(v) {
		return j.keep(o)
	}
	defer o.Close()
	return j.copy(o, v)
}

func (j *job) keep(o bridge.Object) (tnkvalue.Value, error) {
	id, err := j.objects.Put(o)
	j.issued = append(j.issued, id)
	return tnkvalue.Dict(
		entry("kind", tnkvalue.String("handle")), entry("id", tnkvalue.Int(int64(id))),
		entry("type", tnkvalue.String(o.Type())), entry("session_id", tnkvalue.String(j.objects.ID())),
	), err
}

// copy returns v, the copy of o, with handles for the parts that have no form.
// Those are fetched level by level, since a copy does not keep them alive.
func (j *job) copy(o bridge.Object, v tnkvalue.Value) (tnkvalue.Value, error) {
	if isPlain(v) {
		return v, nil
	}
	parts, err := j.parts(o, v)
	defer func() {
		for _, unused := range parts {
			unused.Close()
		}
	}()
	if err != nil {
		return v, err
	}
	return rebuild(v, func(key, inner tnkvalue.Value) (tnkvalue.Value, error) {
		index, _ := tnkvalue.As[any](key)
		part, ok := parts[index]
		if !ok {
			return inner, fmt.Errorf("%w: the %s changed while it was being copied", bridge.ErrTypeMismatch, o.Type())
		}
		delete(parts, index)
		return j.export(part, inner)
	})
}

// parts returns the objects in a container, by key or position.
func (j *job) parts(o bridge.Object, v tnkvalue.Value) (map[any]bridge.Object, error) {
	if v.Kind() == tnkvalue.KindDict {
		return bridge.As[map[any]bridge.Object](j.ctx, o)
	}
	items, err := bridge.As[[]bridge.Object](j.ctx, o)
	parts := make(map[any]bridge.Object, len(items))
	for i, item := range items {
		parts[int64(i)] = item
	}
	return parts, err
}

// hasForm reports whether JavaScript has a form for v, whatever v holds.
func hasForm(v tnkvalue.Value) bool {
	switch v.Kind() {
	case tnkvalue.KindNone, tnkvalue.KindBool, tnkvalue.KindFloat, tnkvalue.KindString, tnkvalue.KindBytes,
		tnkvalue.KindTime, tnkvalue.KindList, tnkvalue.KindTuple, tnkvalue.KindSet:
		return true
	case tnkvalue.KindInt:
		n, ok := v.Int()
		return ok && -largestSafe <= n && n <= largestSafe
	case tnkvalue.KindDict:
		return hasObjectKeys(v) && !isStandIn(v)
	}
	return false
}

// hasObjectKeys reports whether a dict's keys are strings and integers that stay distinct as strings.
func hasObjectKeys(dict tnkvalue.Value) bool {
	var numbers map[string]bool
	for key := range dict.Entries() {
		if !msgpack.IsKey(key) || !hasForm(key) || key.Kind() == tnkvalue.KindFloat {
			return false
		}
		if n, ok := key.Int(); ok {
			if numbers == nil {
				numbers = map[string]bool{}
			}
			numbers[strconv.FormatInt(n, 10)] = true
		}
	}
	for key := range dict.Entries() {
		if text, ok := key.Text(); ok && numbers[text] {
			return false
		}
	}
	return true
}

func isPlain(v tnkvalue.Value) bool {
	if v.Len() > 0 {
		for inner := range contents(v) {
			if !isPlain(inner) {
				return false
			}
		}
	}
	return hasForm(v)
}

// members ranges over a dict's keys and values, or over the positions and items of another container.
func members(v tnkvalue.Value) iter.Seq2[tnkvalue.Value, tnkvalue.Value] {
	if v.Kind() == tnkvalue.KindDict {
		return v.Entries()
	}
	return func(yield func(_, _ tnkvalue.Value) bool) {
		for i := range v.Len() {
			if !yield(tnkvalue.Int(int64(i)), v.Index(i)) {
				return
			}
		}
	}
}

func contents(v tnkvalue.Value) iter.Seq[tnkvalue.Value] {
	return func(yield func(tnkvalue.Value) bool) {
		members(v)(func(_, inner tnkvalue.Value) bool { return yield(inner) })
	}
}

// rebuild returns a dict or a list of what change makes of each member of v.
func rebuild(v tnkvalue.Value, change func(key, inner tnkvalue.Value) (tnkvalue.Value, error)) (_ tnkvalue.Value, err error) {
	var entries []tnkvalue.Entry
	var items []tnkvalue.Value
	for key, inner := range members(v) {
		if inner, err = change(key, inner); err != nil {
			return v, err
		}
		if v.Kind() == tnkvalue.KindDict {
			entries = append(entries, tnkvalue.Entry{Key: key, Value: inner})
		} else {
			items = append(items, inner)
		}
	}
	if v.Kind() == tnkvalue.KindDict {
		return tnkvalue.Dict(entries...), nil
	}
	return tnkvalue.List(items...), nil
}
