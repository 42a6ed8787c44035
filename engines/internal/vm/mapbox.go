package vm

import (
	"maps"
	"slices"
)

func init() {
	define(kindMap, map[string]method{
		"size len length": {"", func(_ *machine, args []value) (value, error) { return count(len(args[0].o.fields)) }},
		"get":             keyed("v", mapGet),
		"set":             keyed("vv", mapSet),
		"getField":        mapField(keyed("v", mapGet)),
		"setField": mapField(keyed("vv", func(m *machine, table *object, key string, rest []value) (value, error) {
			return void, m.store(table, key, rest[0])
		})),
		"delete remove": keyed("v", mapDelete),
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

// mapField is a keyed method that, as upstream's does, answers a name of another type with a string.
func mapField(keyed method) method {
	return method{keyed.signature, func(m *machine, args []value) (value, error) {
		if !args[1].is(kindString) {
			return m.newString("[map/bad-key] field name must be string")
		}
		return keyed.run(m, args)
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
