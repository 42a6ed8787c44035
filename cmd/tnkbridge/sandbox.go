package main

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/sandbox"
)

// sandboxFlags confine the workers. Each implies --sandbox, so that none can be given in vain.
type sandboxFlags struct {
	asked  bool
	config sandbox.Config
}

func (f *sandboxFlags) register(cmd *cobra.Command) {
	flags, c := cmd.Flags(), &f.config
	flags.BoolVar(&f.asked, "sandbox", false, "confine Python: no network, environment or files of yours, and limited resources (Linux)")
	flags.StringArrayVar(&c.Read, "sandbox-read", nil, "confine Python, but let it read this `path` (repeatable)")
	flags.StringArrayVar(&c.Write, "sandbox-write", nil, "confine Python, but let it change this `path` (repeatable)")
	flags.BoolVar(&c.Network, "sandbox-network", false, "confine Python, but let it use TCP and UDP")
	flags.Int64Var(&c.Memory, "sandbox-memory", 0, "confine Python to so many `bytes` of memory (default 4 GiB)")
	flags.IntVar(&c.Processes, "sandbox-processes", 0, "confine Python to so many processes and threads (default 256, or 8 for each core)")
	flags.Int64Var(&c.FileSize, "sandbox-file-size", 0, "confine Python to files of so many `bytes` (default 1 GiB)")
	flags.IntVar(&c.OpenFiles, "sandbox-open-files", 0, "confine Python to so many open files (default 1024)")
	flags.Int64Var(&c.Output, "sandbox-output", 0, "confine Python to so many `bytes` of output (default 64 MiB)")
}

func (f *sandboxFlags) isOn() bool { return f.asked || !reflect.ValueOf(f.config).IsZero() }

// code returns the Go code for the flags.
func (f *sandboxFlags) code() string {
	var fields []string
	for field, value := range reflect.ValueOf(f.config).Fields() {
		if !value.IsZero() {
			fields = append(fields, fmt.Sprintf("%s: %#v", field.Name, value))
		}
	}
	return "sandbox.Option(sandbox.Config{" + strings.Join(fields, ", ") + "})"
}
