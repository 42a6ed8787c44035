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
	"golang.org/x/term"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl"
	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
)

func init() { commands = append(commands, newReplCommand) }

func newReplCommand() *cobra.Command {
	var (
		flags   pythonFlags
		history string
	)
	cmd := &cobra.Command{
		Use:   "repl",
		Short: "Explore Python objects at a prompt, and see the Go code for it",
		Long: "Run calls, attributes, items, operators and assignments through the bridge and its policy.\n" +
			"':go' prints the Go code for what was typed, and ':help' has the rest.\n" +
			"Without a terminal it runs the lines of stdin, up to the first that fails.",
		Example: "  tnkbridge repl --package pandas",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			session, err := repl.Start(cmd.Context(), cmd.OutOrStdout(), flags.options()...)
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, session.Close()) }()
			session.OptionsCode = optionsCode(&flags)
			if !term.IsTerminal(int(os.Stdin.Fd())) || !term.IsTerminal(int(os.Stdout.Fd())) {
				return session.Script(cmd.Context(), cmd.InOrStdin())
			}
			if !cmd.Flags().Changed("history") {
				history, _ = cachedir.Path("repl-history") // without a cache there is none
			}
			// Ctrl-C ends the command's context, and here it must end only the call.
			ctx, stop := signal.NotifyContext(context.WithoutCancel(cmd.Context()), syscall.SIGTERM, syscall.SIGHUP)
			defer stop()
			return session.Interact(ctx, history)
		},
	}
	flags.register(cmd)
	flags.sandbox.register(cmd)
	cmd.Flags().StringVar(&history, "history", "", "keep the history in this `file`, or in none if it is empty (default: in the cache)")
	return cmd
}

// optionsCode returns the Go code for the flags that were given.
func optionsCode(f *pythonFlags) (code []string) {
	add := func(option string, values ...string) {
		if len(values) > 0 && values[0] != "" {
			list := strings.TrimPrefix(fmt.Sprintf("%#v", values), "[]string{")
			code = append(code, fmt.Sprintf("%s(%s)", option, strings.TrimSuffix(list, "}")))
		}
	}
	add("bridge.WithPython", f.python)
	add("bridge.WithPackages", f.Packages...)
	for _, file := range f.files {
		add("requirements.File", file...)
	}
	add("bridge.WithImportPath", f.ImportPath...)
	if len(f.Policy.AllowNames)+len(f.Policy.AllowModules) > 0 {
		code = append(code, strings.ReplaceAll(fmt.Sprintf("bridge.WithPolicy(%#v)", f.Policy), "[]string(nil)", "nil"))
	}
	if f.limits != (bridge.Limits{}) {
		code = append(code, fmt.Sprintf("bridge.WithLimits(%#v)", f.limits))
	}
	if f.sandbox.isOn() {
		code = append(code, f.sandbox.code())
	}
	return code
}
