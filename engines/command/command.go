// Package command is the command line that the engines and their client share.
// It is the part that links Python and the plugins, which package engines does not.
package command

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/engines"
)

// Main is the whole of an engine's executable. It serves stdin and stdout, and exits.
func Main(form engines.IR) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // so that a failed write lets the hosts close
	cmd := newCommand(form)
	err := cmd.ExecuteContext(ctx)
	stop()
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", cmd.Name(), err)
		os.Exit(1)
	}
	os.Exit(0)
}

func newCommand(form engines.IR) *cobra.Command {
	cmd := &cobra.Command{
		Use:           "nyash-engine-" + string(form),
		Short:         fmt.Sprintf("Run Nyash modules in the %s IR, for a client that speaks NDJSON on stdin and stdout", form),
		SilenceErrors: true,
		SilenceUsage:  true,
		Args:          cobra.ArbitraryArgs,
	}
	flags := NewFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, words []string) error {
		if flags.python == anyPython && len(words) == 1 { // --python PATH
			flags.python = words[0]
		} else if len(words) > 0 {
			return fmt.Errorf("an engine reads requests on stdin; to run %s, use 'tnkbridge nyash run'", words[0])
		}
		return flags.With(cmd.Context(), func(ctx context.Context, config engines.Config) error {
			ctx, stop := context.WithCancel(ctx)
			defer stop()
			go whenUnread(os.Stdout, stop)
			config.IR = form
			if err := engines.Serve(ctx, os.Stdin, os.Stdout, config); ctx.Err() == nil {
				return err
			}
			return nil // a signal, or the client's leaving, is a proper way to end
		})
	}
	return cmd
}
