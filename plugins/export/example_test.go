package export_test

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/plugins/export"
)

type counter struct{ n int32 }

func (c *counter) add(n int32) int32 {
	c.n += n
	return c.n
}

// A plugin does this in init, and its main calls [export.Main].
func Example() {
	export.Register(export.Box{
		Name: "CounterBox", TypeID: 7, New: func() *counter { return new(counter) },
		Methods: []export.Method{{ID: 1, Name: "add", Func: (*counter).add}},
	})
}

func ExampleRegister_mistake() {
	type list struct{}
	defer func() { fmt.Println(recover()) }()
	export.Register(export.Box{Name: "ListBox", TypeID: 8, Methods: []export.Method{
		{ID: 1, Name: "items", Func: func(*list) []string { return nil }},
	}})
	// Output: export: ListBox.items: TLV cannot hold a result of type []string
}
