package pybox_test

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/plugins/pybox"
	"github.com/tnkbridge/tnkbridge/security"
)

// A plugin with a policy of its own passes these to export.Register.
func Example() {
	onlyMath := bridge.WithPolicy(security.Policy{AllowModules: []string{"math"}})
	for _, box := range pybox.Boxes(onlyMath) {
		fmt.Println(box.Name, box.TypeID)
	}
	// Output:
	// PyRuntimeBox 40
	// PyObjectBox 41
}
