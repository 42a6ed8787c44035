package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/plainjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() { commands = append(commands, newCallCommand) }

func newCallCommand() *cobra.Command {
	var flags pythonFlags
	var keywords []string
	cmd := &cobra.Command{
		Use:   "call [flags] NAME [ARG...]",
		Short: "Call one Python function and print its result",
		Long: "Call one Python function by its dotted name. An ARG is JSON, or else text. Flags go before NAME.\n" +
			"The result is printed as JSON if it has that form, and otherwise as Python's repr.",
		Example: "  tnkbridge call math.hypot 3 -4\n  tnkbridge call --kw reverse=true sorted '[1, 3, 2]'",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, words []string) (err error) {
			args, err := callArguments(words[1:], keywords)
			if err != nil {
				return err
			}
			py, err := bridge.Start(cmd.Context(), flags.options()...)
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, py.Close()) }()
			result, err := py.Call(cmd.Context(), words[0], args...)
			if err != nil {
				return err
			}
			text, err := display(cmd.Context(), result)
			if err == nil {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), text)
			}
			return err
		},
	}
	flags.register(cmd)
	flags.sandbox.register(cmd)
	cmd.Flags().StringArrayVar(&keywords, "kw", nil, "a keyword argument, as `NAME=ARG` (repeatable)")
	cmd.Flags().SetInterspersed(false) // so that -4 is an argument
	return cmd
}

func callArguments(positional, keywords []string) ([]any, error) {
	var args []any
	for i, word := range positional {
		v, err := plainjson.Argument(word)
		if err != nil {
			return nil, fmt.Errorf("argument %d: %w", i+1, err)
		}
		args = append(args, v)
	}
	for _, keyword := range keywords {
		name, word, ok := strings.Cut(keyword, "=")
		if !ok {
			return nil, fmt.Errorf("--kw takes NAME=ARG, got %q", keyword)
		}
		v, err := plainjson.Argument(word)
		if err != nil {
			return nil, fmt.Errorf("argument %s: %w", name, err)
		}
		args = append(args, bridge.Kw(name, v))
	}
	return args, nil
}

func display(ctx context.Context, result bridge.Object) (string, error) {
	if v, err := bridge.As[tnkvalue.Value](ctx, result); err == nil {
		if text, err := plainjson.Append(nil, v); err == nil {
			return string(text), nil
		}
	}
	return result.Repr(ctx)
}
