package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/plugins"
)

func init() { commands = append(commands, newPluginCommand) }

func newPluginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plugin",
		Short: "Inspect and call Nyash plugins",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newPluginListCommand(), newPluginCallCommand())
	return cmd
}

// pluginFlags are the flags of every command that opens plugins.
type pluginFlags struct {
	config  string
	isolate bool
}

func (f *pluginFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.config, "config", "", "the nyash.toml or nyash_box.toml `file` (default: the one here or in NYASH_ROOT)")
	cmd.Flags().BoolVar(&f.isolate, "isolate", true, "run each library in a child process, so that its crash is an error")
}

// withHost runs body on the open plugins, after the warnings that mention a box, or all if that is
// empty. What plugins print goes to stderr, to keep it apart from the result.
func (f *pluginFlags) withHost(cmd *cobra.Command, box string, body func(*plugins.Host) error, opts ...plugins.Option) error {
	stderr := cmd.ErrOrStderr()
	var warnings []string
	opts = append(opts, plugins.WithOutput(stderr, stderr), plugins.WithWarnings(func(text string) { warnings = append(warnings, text) }))
	if f.isolate {
		opts = append(opts, plugins.WithIsolation())
	}
	host, err := plugins.Open(cmd.Context(), f.config, opts...)
	if errors.Is(err, os.ErrNotExist) && f.config == "" {
		return fmt.Errorf("%w; name a file with --config", err)
	}
	if err != nil {
		return err
	}
	for _, text := range warnings {
		if strings.Contains(text, box) {
			fmt.Fprintln(stderr, "tnkbridge: warning:", text)
		}
	}
	return errors.Join(body(host), host.Close())
}

func newPluginListCommand() *cobra.Command {
	var flags pluginFlags
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the boxes of a configuration, with their methods",
		Long:  "Load the libraries of a configuration and list their boxes, with the method ids that calls would use.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return flags.withHost(cmd, "", func(host *plugins.Host) error {
				table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
				fmt.Fprintln(table, "BOX\tTYPE\tLIBRARY\tSTATE\tMETHODS")
				for _, box := range host.Boxes() {
					fmt.Fprintln(table, pluginRow(box))
				}
				return table.Flush()
			})
		},
	}
	flags.register(cmd)
	return cmd
}

func pluginRow(box plugins.Box) string {
	state := fmt.Sprintf("ABI v%d", box.ABI)
	switch {
	case box.Path == "":
		state = "not found"
	case box.Err != nil:
		state = "failed"
	case box.Singleton:
		state += ", singleton"
	}
	var methods []string
	for _, m := range box.Methods {
		methods = append(methods, fmt.Sprintf("%s=%d", m.Name, m.ID))
	}
	return fmt.Sprintf("%s\t%d\t%s\t%s\t%s", box.Name, box.TypeID, box.Library, state, strings.Join(methods, " "))
}
