package engines

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

// Convert verifies a module in any format, and returns it as one of
//
//	"core13"  Core-13 JSON, with only the thirteen instructions
//	"loop"    Loop JSON, unless a cycle has two entries
//	"bin"     the bin format, in the IR that the module has
//
// A fault in the module is an [*Error].
func Convert(module []byte, to string) ([]byte, error) {
	if to != ir.Core13 && to != ir.Loop && to != formatBin {
		return nil, fmt.Errorf("a module converts to core13, loop or bin, got %q", to)
	}
	m, err := ir.Read(module)
	if err == nil && to == ir.Loop {
		m, err = m.ToLoop()
	}
	switch {
	case err != nil:
		return nil, newError(err)
	case to == formatBin:
		return m.Bin(), nil
	case to == ir.Core13:
		m = m.Reduced()
	}
	return m.JSON(), nil
}

// transform returns a module in the other IR. It is in the bin format, since
// Loop JSON could pass a limit on size that the module itself meets.
func transform(module []byte, to IR) ([]byte, error) {
	m, err := ir.Read(module)
	if err == nil && to == Loop {
		m, err = m.ToLoop()
	} else if err == nil {
		m = m.ToCore13()
	}
	if err != nil {
		return nil, newError(err)
	}
	return m.Bin(), nil
}
