// Package bid is what Nyash's two plugin ABIs have in common: the result codes,
// the reserved method ids, and the TLV form of values.
package bid

import (
	"fmt"
	"math"
)

// The method ids that every box has.
const (
	Birth uint32 = 0
	Fini  uint32 = math.MaxUint32
)

// A Code is what a call into a plugin returns. Any but OK is an error.
type Code int32

// The codes of the specifications.
const (
	OK            Code = 0
	ShortBuffer   Code = -1
	InvalidType   Code = -2
	InvalidMethod Code = -3
	InvalidArgs   Code = -4
	PluginError   Code = -5
	InvalidHandle Code = -8
)

var codeNames = map[Code]string{
	ShortBuffer:   "result too large for the buffer",
	InvalidType:   "invalid type",
	InvalidMethod: "invalid method",
	InvalidArgs:   "invalid arguments",
	PluginError:   "plugin error",
	InvalidHandle: "invalid handle",
}

func (c Code) Error() string {
	if name, ok := codeNames[c]; ok {
		return name
	}
	return fmt.Sprintf("unknown code %d", int32(c))
}
