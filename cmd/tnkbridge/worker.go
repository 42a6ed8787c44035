package main

import (
	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/worker"
)

func init() { commands = append(commands, newWorkerCommand) }

func newWorkerCommand() *cobra.Command {
	var flags pythonFlags
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Serve the NDJSON wire on stdin and stdout",
		Long: "Serve the NDJSON wire on stdin and stdout, until stdin ends.\n" +
			"What Python prints goes to stderr. The exit status is Python's.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := flags.config()
			if err != nil {
				return err
			}
			config.Stderr = cmd.ErrOrStderr()
			return worker.Exec(cmd.Context(), config)
		},
	}
	flags.register(cmd)
	return cmd
}
