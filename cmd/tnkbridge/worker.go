package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/python"
	"github.com/tnkbridge/tnkbridge/worker"
)

func init() { commands = append(commands, newWorkerCommand) }

func newWorkerCommand() *cobra.Command {
	var (
		flags pythonFlags
		emit  bool
	)
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Serve the NDJSON wire on stdin and stdout",
		Long: "Serve the NDJSON wire on stdin and stdout, until stdin ends.\n" +
			"What Python prints goes to stderr. The exit status is Python's.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if emit {
				file, err := workerFile(&flags)
				if err == nil {
					_, err = io.WriteString(cmd.OutOrStdout(), file)
				}
				return err
			}
			config, err := flags.config()
			if err != nil {
				return err
			}
			config.Stderr = cmd.ErrOrStderr()
			return worker.Exec(cmd.Context(), config)
		},
	}
	flags.register(cmd)
	flags.registerSource(cmd)
	cmd.Flags().BoolVar(&emit, "emit", false, "print the plain-mode worker as one Python file, with these options built in")
	cmd.MarkFlagsMutuallyExclusive("emit", "allow-source") // plain mode runs no source
	return cmd
}

// workerFile returns the worker as one file, with the policy, the limits, the import path and more options built in.
func workerFile(flags *pythonFlags, more ...string) (string, error) {
	config, err := flags.config()
	if err != nil {
		return "", err
	}
	if config.Python != "" || len(config.Packages) > 0 {
		return "", errors.New("--python and --package cannot be built into a file: whoever runs it chooses the interpreter")
	}
	for _, flag := range config.Flags { // the worker would refuse it only when the program runs
		if strings.HasPrefix(flag, "--max-") && strings.Contains(flag, "=-") {
			return "", fmt.Errorf("%s: a limit must be positive", flag)
		}
	}
	// The same flags must give the same file. Only the values of one option have an order.
	slices.SortStableFunc(config.Flags, func(a, b string) int {
		a, _, _ = strings.Cut(a, "=")
		b, _, _ = strings.Cut(b, "=")
		return strings.Compare(a, b)
	})
	return python.File(append(config.Flags, more...)...), nil
}
