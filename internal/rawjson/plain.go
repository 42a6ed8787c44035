package rawjson

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Plain returns v as plain JSON means it: integers are exact, and objects keep their order.
func (v Value) Plain() (tnkvalue.Value, error) {
	left := tnkvalue.DefaultMaxElements
	return v.plain(0, &left)
}

func (v Value) plain(depth int, left *int) (out tnkvalue.Value, err error) {
	if *left--; *left < 0 || depth > tnkvalue.DefaultMaxDepth {
		return out, fmt.Errorf("%w: more than %d elements, or nested deeper than %d",
			tnkvalue.ErrTooLarge, tnkvalue.DefaultMaxElements, tnkvalue.DefaultMaxDepth)
	}
	switch {
	case v.IsArray():
		var items []tnkvalue.Value
		for item := range v.Items() {
			if out, err = item.plain(depth+1, left); err != nil {
				return out, err
			}
			items = append(items, out)
		}
		return tnkvalue.List(items...), nil
	case v.IsObject():
		var entries []tnkvalue.Entry
		for key, member := range v.Members() {
			var entry tnkvalue.Entry
			if err = entry.Key.UnmarshalJSON(key); err == nil {
				entry.Value, err = member.plain(depth+1, left)
			}
			if err != nil {
				return out, err
			}
			entries = append(entries, entry)
		}
		return tnkvalue.Dict(entries...), nil
	}
	err = out.UnmarshalJSON(v)
	return out, err
}
