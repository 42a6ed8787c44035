package vm

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

func init() {
	define(kindArray, map[string]method{
		"length len size": {"", func(_ *machine, args []value) (value, error) { return count(len(args[0].o.items)) }},
		"push":            {"v", func(m *machine, args []value) (value, error) { return void, m.push(args[0].o, args[1]) }},
		"pop": {"", func(_ *machine, args []value) (value, error) {
			return args[0].o.remove(int64(len(args[0].o.items) - 1)), nil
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
			args[0].o.items = nil
			return void, nil
		}},
		"reverse": {"", func(_ *machine, args []value) (value, error) {
			slices.Reverse(args[0].o.items)
			return void, nil
		}},
	})
	define(kindMap, map[string]method{
		"size len length": {"", func(_ *machine, args []value) (value, error) { return count(len(args[0].o.fields)) }},
		"get getField":    keyed("v", mapGet),
		"set setField":    keyed("vv", mapSet),
		"delete remove":   keyed("v", mapDelete),
		"has": keyed("v", func(_ *machine, table *object, key string, _ []value) (value, error) {
			_, has := table.fields[key]
			return boolean(has), nil
		}),
		"keys":   listing(func(m *machine, _ *object, key string) (value, error) { return m.newString(key) }),
		"values": listing(func(_ *machine, table *object, key string) (value, error) { return table.fields[key], nil }),
		"clear": {"", func(m *machine, args []value) (value, error) {
			args[0].o.fields = map[string]value{}
			return m.newString("Map cleared")
		}},
	})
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

func (o *object) has(index int64) bool { return uint64(index) < uint64(len(o.items)) }

func (o *object) remove(index int64) value {
	if !o.has(index) {
		return void
	}
	v := o.items[index]
	o.items = slices.Delete(o.items, int(index), int(index)+1)
	return v
}

func arrayGet(_ *machine, args []value) (value, error) {
	if array, i := args[0].o, args[1].n; array.has(i) {
		return array.items[i], nil
	}
	return void, nil
}

func arraySet(m *machine, args []value) (value, error) {
	if array, i := args[0].o, args[1].n; array.has(i) {
		array.items[i] = args[2]
	} else if i == int64(len(array.items)) {
		return void, m.push(array, args[2])
	}
	return void, nil
}

func arrayIndexOf(m *machine, args []value) (value, error) {
	index := slices.IndexFunc(args[0].o.items, func(v value) bool { return m.stop.Load() || v.equal(args[1]) })
	return integer(int64(index)), m.interrupted()
}

func arrayJoin(m *machine, args []value) (value, error) {
	text, err := m.appendItems(nil, args[0].o.items, args[1].o.text, 1)
	if err != nil {
		return void, err
	}
	return m.makeString(len(text), func() string { return string(text) })
}

func arraySlice(m *machine, args []value) (value, error) {
	items := args[0].o.items
	if len(args) > 2 && args[2].n >= 0 {
		items = items[:clamp(args[2], len(items))]
	}
	items = items[clamp(args[1], len(items)):]
	part, err := m.newArray(len(items))
	copy(part.o.items, items)
	return part, err
}

// arraySort sorts numbers and strings by their values, and puts different types apart.
func arraySort(m *machine, args []value) (value, error) {
	slices.SortFunc(args[0].o.items, func(x, y value) int {
		switch {
		case m.stop.Load():
			return 0
		case integers(x, y), x.is(kindBool) && y.is(kindBool):
			return cmp.Compare(x.n, y.n)
		case x.isNumber() && y.isNumber():
			return cmp.Compare(x.number(), y.number())
		}
		return cmp.Or(cmp.Compare(x.o.kind, y.o.kind), strings.Compare(x.o.text, y.o.text))
	})
	return void, m.interrupted()
}

func (v value) isNumber() bool { return v.is(kindInt) || v.is(kindFloat) }

func (v value) number() float64 {
	if v.is(kindInt) {
		return float64(v.n)
	}
	return v.float()
}

// keyed is a method of a map, whose first argument counts by its text.
func keyed(signature string, run func(m *machine, table *object, key string, rest []value) (value, error)) method {
	return method{signature, func(m *machine, args []value) (value, error) {
		key, err := m.text(args[1])
		if err != nil {
			return void, err
		}
		return run(m, args[0].o, key, args[2:])
	}}
}

func (m *machine) status(prefix, key string) (value, error) {
	return m.makeString(len(prefix)+len(key), func() string { return prefix + key })
}

func mapGet(m *machine, table *object, key string, _ []value) (value, error) {
	if v, ok := table.fields[key]; ok {
		return v, nil
	}
	return m.status("[map/missing] Key not found: ", key)
}

func mapSet(m *machine, table *object, key string, rest []value) (value, error) {
	if err := m.store(table, key, rest[0]); err != nil {
		return void, err
	}
	return m.status("Set key: ", key)
}

func mapDelete(m *machine, table *object, key string, _ []value) (value, error) {
	if _, ok := table.fields[key]; !ok {
		return m.status("Key not found: ", key)
	}
	delete(table.fields, key)
	return m.status("Deleted key: ", key)
}

func (o *object) keys() []string { return slices.Sorted(maps.Keys(o.fields)) }

// listing is a method that returns an array with an item for each key of a map, in order.
func listing(item func(m *machine, table *object, key string) (value, error)) method {
	return method{"", func(m *machine, args []value) (value, error) {
		keys := args[0].o.keys()
		list, err := m.newArray(len(keys))
		for i := 0; i < len(keys) && err == nil; i++ {
			list.o.items[i], err = item(m, args[0].o, keys[i])
		}
		return list, err
	}}
}
