// Command nyash-engine-loop runs Nyash modules in the Loop IR, for a client
// that speaks NDJSON on its stdin and stdout.
package main

import (
	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/command"
)

func main() { command.Main(engines.Loop) }
