package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/tsuchinoko"
)

func init() { commands = append(commands, newEmbedCommand) }

func newEmbedCommand() *cobra.Command {
	var (
		flags pythonFlags
		undo  bool
	)
	cmd := &cobra.Command{
		Use:   "embed DIR",
		Short: "Put the worker into a Rust project that Tsuchinoko generated",
		Long: "Replace src/bridge/python/worker.py in a project that Tsuchinoko generated with the output of\n" +
			"'tnkbridge worker --emit', which is set to allow the private names that the program uses.\n" +
			"Add to src/bridge/protocol.rs what lets a handle to one number be compared and converted.\n" +
			"The originals stay beside them, ending in .orig. Build the project again afterwards.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			project, err := tsuchinoko.Open(args[0])
			if err != nil {
				return err
			}
			var outcome string
			if undo {
				outcome, err = project.Restore()
			} else {
				outcome, err = embed(project, &flags)
			}
			if err == nil {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), outcome)
			}
			return err
		},
	}
	flags.register(cmd)
	for _, name := range []string{"python", "package", "requirements"} {
		_ = cmd.Flags().MarkHidden(name) // workerFile explains why they are refused
	}
	cmd.Flags().BoolVar(&undo, "undo", false, "put the original files back")
	return cmd
}

func embed(project tsuchinoko.Project, flags *pythonFlags) (string, error) {
	more := []string{"--embedded"}
	if project.Imports() {
		more = append(more, "--import-first=.")
	}
	names := project.Names()
	flags.Policy.AllowNames = append(flags.Policy.AllowNames, names...)
	file, err := workerFile(flags, more...)
	if err != nil {
		return "", err
	}
	outcome, err := project.Install(file)
	if len(names) > 0 {
		outcome += "\nallowed the names that the program uses: " + strings.Join(names, ", ")
	}
	return outcome, err
}
