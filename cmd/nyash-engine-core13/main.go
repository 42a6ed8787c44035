// Command nyash-engine-core13 runs Nyash modules in the Core-13 IR, for a client
// that speaks NDJSON on its stdin and stdout.
package main

import (
	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/command"
)

func main() { command.Main(engines.Core13) }
