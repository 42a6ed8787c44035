package command_test

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/tnkbridge/tnkbridge/engines/command"
)

func Example() {
	set := pflag.NewFlagSet("client", pflag.ExitOnError)
	set.Bool("verbose", false, "an option of the client's own")
	flags := command.NewFlags(set)
	_ = set.Parse([]string{"--verbose", "--python", "--allow-module", "math,json"})
	fmt.Println(flags.Args())
	// Output: [--allow-module=math --allow-module=json --python=auto]
}
