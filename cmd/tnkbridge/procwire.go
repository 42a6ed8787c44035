package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/procwire"
	"github.com/tnkbridge/tnkbridge/procwire/pychild"
)

func init() { commands = append(commands, newProcwireCommand) }

func newProcwireCommand() *cobra.Command {
	var flags pythonFlags
	cmd := &cobra.Command{
		Use:   "procwire",
		Short: "Serve Python to a Procwire parent",
		Long: "Serve Python to the Procwire parent that spawns this command, such as Node's @procwire/core.\n" +
			"The methods are call, callAsync, eval, attr, item, slice, value, iterate, iter, next and release.\n" +
			"What Python prints goes to stderr.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			forClients := settings.Option[bridge.Option](func(s *settings.Settings) { s.OwnCalls = false })
			py, err := bridge.Start(cmd.Context(), append(flags.options(), forClients, bridge.WithOutput(os.Stderr, os.Stderr))...)
			if err != nil {
				return procwire.Fail(err)
			}
			defer func() { err = errors.Join(err, py.Close()) }()
			session, err := py.NewSession(cmd.Context())
			if err != nil {
				return procwire.Fail(err)
			}
			var child procwire.Child
			pychild.Register(&child, session)
			return child.Serve(cmd.Context())
		},
	}
	flags.register(cmd)
	flags.sandbox.register(cmd)
	flags.registerSource(cmd)
	return cmd
}
