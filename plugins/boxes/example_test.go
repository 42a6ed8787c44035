package boxes_test

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/plugins/boxes"
)

// To have them all in one library, pass this list to export.Register.
func Example() {
	for _, box := range append(boxes.Net(), boxes.File(), boxes.Regex()) {
		fmt.Println(box.Name, box.TypeID)
	}
	// Output:
	// ServerBox 20
	// RequestBox 21
	// ResponseBox 22
	// ClientBox 23
	// FileBox 6
	// RegexBox 52
}
