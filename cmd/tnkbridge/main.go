// Command tnkbridge serves and calls the Python worker from a shell.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/python"
)

// commands holds the subcommands. Each has a file of its own, which adds it.
var commands []func() *cobra.Command

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	err := newRootCommand().ExecuteContext(ctx)
	var exception *bridge.PythonError
	switch {
	case err == nil:
		return 0
	case errors.As(err, &exception) && strings.HasPrefix(exception.Traceback, "Traceback"):
		fmt.Fprint(os.Stderr, exception.Traceback)
	}
	fmt.Fprintln(os.Stderr, "tnkbridge:", err)
	return 1
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "tnkbridge",
		Short:         "Use Python objects through a resident worker",
		Version:       python.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
	})
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	return root
}
