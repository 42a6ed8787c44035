package vm

import (
	"cmp"
	"slices"
	"strings"
)

func init() {
	define(kindArray, map[string]method{
		"length len size": {"", func(_ *machine, args []value) (value, error) { return count(args[0].o.length()) }},
		"push":            {"v", func(m *machine, args []value) (value, error) { return void, m.push(args[0].o, args[1]) }},
		"pop": {"", func(_ *machine, args []value) (value, error) {
			return args[0].o.remove(int64(args[0].o.length() - 1)), nil
		}},
		"get":     indexed("get", "v", arrayGet),
		"set":     indexed("set", "vv", arraySet),
		"remove":  indexed("remove", "v", func(_ *machine, args []value) (value, error) { return args[0].o.remove(args[1].n), nil }),
		"has":     {"i", func(_ *machine, args []value) (value, error) { return boolean(args[0].o.has(args[1].n)), nil }},
		"indexOf": {"v", arrayIndexOf},
		"contains": {"v", func(m *machine, args []value) (value, error) {
			index, err := arrayIndexOf(m, args)
			return boolean(index.n >= 0), err
		}},
		"join":  {"s", arrayJoin},
		"slice": {"i?i", arraySlice},
		"sort":  {"", arraySort},
		"clear": {"", func(_ *machine, args []value) (value, error) {
			array := args[0].o
			array.items, array.bits, array.of = nil, nil, nil
			return void, nil
		}},
		"reverse": {"", func(_ *machine, args []value) (value, error) {
			slices.Reverse(args[0].o.items)
			slices.Reverse(args[0].o.bits)
			return void, nil
		}},
	})
}

func (o *object) length() int { return len(o.items) + len(o.bits) }

func (o *object) has(index int64) bool { return uint64(index) < uint64(o.length()) }

func (o *object) at(i int) value {
	if o.of != nil {
		return value{o.of, o.bits[i]}
	}
	return o.items[i]
}

// values returns an array's items, which are a copy if it is packed.
func (o *object) values() []value {
	if o.of == nil {
		return o.items
	}
	items := make([]value, len(o.bits))
	for i := range items {
		items[i] = o.at(i)
	}
	return items
}

func (m *machine) unpack(array *object) error {
	err := m.charge(len(array.bits) * valueSize)
	if err == nil {
		array.items, array.bits, array.of = array.values(), nil, nil
	}
	return err
}

func (m *machine) push(array *object, v value) (err error) {
	if cap(array.items)+cap(array.bits) == 0 && v.o.kind < kindString {
		array.of = v.o
	}
	if array.of == v.o {
		array.bits, err = appendCharged(m, array.bits, v.n, bitsSize)
	} else if err = m.unpack(array); err == nil {
		array.items, err = appendCharged(m, array.items, v, valueSize)
	}
	return err
}

// appendCharged is append, within the memory limit.
func appendCharged[T any](m *machine, list []T, item T, size int) ([]T, error) {
	if n := len(list); n == cap(list) {
		more := max(n/4, min(n, 1<<20), 4)
		if err := m.charge(more * size); err != nil {
			return list, err
		}
		list = append(make([]T, 0, n+more), list...)
	}
	return append(list, item), nil
}

func (o *object) remove(index int64) value {
	if !o.has(index) {
		return void
	}
	i := int(index)
	v := o.at(i)
	if o.of != nil {
		o.bits = slices.Delete(o.bits, i, i+1)
	} else {
		o.items = slices.Delete(o.items, i, i+1)
	}
	return v
}

// indexed is a method that, as upstream's does, answers an index of another type with a string.
func indexed(name, signature string, run func(*machine, []value) (value, error)) method {
	return method{signature, func(m *machine, args []value) (value, error) {
		if !args[1].is(kindInt) {
			return m.newString("Error: " + name + "() requires integer index")
		}
		return run(m, args)
	}}
}

func arrayGet(_ *machine, args []value) (value, error) {
	if array, i := args[0].o, args[1].n; array.has(i) {
		return array.at(int(i)), nil
	}
	return void, nil
}

func arraySet(m *machine, args []value) (_ value, err error) {
	switch array, i, v := args[0].o, args[1].n, args[2]; {
	case i == int64(array.length()):
		err = m.push(array, v)
	case !array.has(i):
	case v.o == array.of:
		array.bits[i] = v.n
	default:
		if err = m.unpack(array); err == nil {
			array.items[i] = v
		}
	}
	return void, err
}

func arrayIndexOf(m *machine, args []value) (value, error) {
	for i := 0; i < args[0].o.length() && !m.stop.Load(); i++ {
		if args[0].o.at(i).equal(args[1]) {
			return count(i)
		}
	}
	return integer(-1), m.interrupted()
}

func arrayJoin(m *machine, args []value) (value, error) {
	text, err := m.appendItems(nil, args[0].o, args[1].o.text, 1)
	if err != nil {
		return void, err
	}
	return m.makeString(len(text), func() string { return string(text) })
}

func arraySlice(m *machine, args []value) (value, error) {
	array, to := args[0].o, args[0].o.length()
	if len(args) > 2 && args[2].n >= 0 {
		to = clamp(args[2], to)
	}
	part, err := m.newArray(0)
	for i := clamp(args[1], to); i < to && err == nil; i++ {
		err = m.push(part.o, array.at(i))
	}
	return part, err
}

// arraySort sorts numbers and strings by their values, and puts different types apart.
func arraySort(m *machine, args []value) (value, error) {
	array := args[0].o
	order := func(x, y value) int {
		switch {
		case m.stop.Load():
			return 0
		case integers(x, y), x.is(kindBool) && y.is(kindBool):
			return cmp.Compare(x.n, y.n)
		case x.isNumber() && y.isNumber():
			return cmp.Compare(x.number(), y.number())
		}
		return cmp.Or(cmp.Compare(x.o.kind, y.o.kind), strings.Compare(x.o.text, y.o.text))
	}
	slices.SortFunc(array.items, order)
	slices.SortFunc(array.bits, func(x, y int64) int { return order(value{array.of, x}, value{array.of, y}) })
	return void, m.interrupted()
}

func (v value) isNumber() bool { return v.is(kindInt) || v.is(kindFloat) }

func (v value) number() float64 {
	if v.is(kindInt) {
		return float64(v.n)
	}
	return v.float()
}
