package main

import (
	"fmt"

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
			"'tnkbridge worker --emit'. The original stays beside it as worker.py.orig. Build the project again afterwards.",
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
	cmd.Flags().BoolVar(&undo, "undo", false, "put the original worker back")
	return cmd
}

func embed(project tsuchinoko.Project, flags *pythonFlags) (string, error) {
	file, err := workerFile(flags)
	if err != nil {
		return "", err
	}
	return project.Install(file)
}
