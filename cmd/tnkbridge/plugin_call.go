package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/internal/plainjson"
	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func newPluginCallCommand() *cobra.Command {
	var flags pluginFlags
	var birth, kinds []string
	cmd := &cobra.Command{
		Use:   "call [flags] BOX METHOD [ARG...] [--then METHOD [ARG...]]...",
		Short: "Create a box, call a method and print its result as JSON",
		Long: "Create a box, call a method and print its result as JSON. An ARG is JSON, or else text.\n" +
			"Flags go before BOX. Each --then makes a further call, on the last result if that was a box and\n" +
			"otherwise on the same box, and only the last result is printed.\n\n" +
			"Void is null, bytes are a string if they are UTF-8, and a box is {\"box\": NAME}.",
		Example: "  tnkbridge plugin call --config nyash.toml --birth 'a+' RegexBox find banana\n" +
			"  tnkbridge plugin call PyRuntimeBox import math --then getattr hypot --then call 3 4 --then str",
		Args: cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, words []string) error {
			steps, err := pluginSteps(words[1:])
			if err != nil {
				return err
			}
			birthArgs, err := pluginArguments("birth", birth)
			if err != nil {
				return err
			}
			var opts []plugins.Option
			if kinds != nil {
				opts = append(opts, plugins.WithArgs(words[0], words[1], kinds...))
			}
			return flags.withHost(cmd, words[0], func(host *plugins.Host) error {
				result, err := runPluginSteps(cmd.Context(), host.NewSession(), words[0], birthArgs, steps)
				if err != nil {
					return err
				}
				text, err := appendPluginResult(nil, result)
				if err == nil {
					_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n", text)
				}
				return err
			}, opts...)
		},
	}
	flags.register(cmd)
	cmd.Flags().StringArrayVar(&birth, "birth", nil, "an `ARG` of the box's constructor (repeatable)")
	cmd.Flags().StringSliceVar(&kinds, "args", nil, "the `kinds` that METHOD takes, such as i32,string")
	cmd.Flags().SetInterspersed(false) // so that -4 is an argument
	return cmd
}

type pluginStep struct {
	method string
	args   []tnkvalue.Value
}

func pluginSteps(words []string) (steps []pluginStep, err error) {
	for {
		end := slices.Index(words, "--then")
		if end < 0 {
			end = len(words)
		}
		if end == 0 {
			return nil, errors.New("--then stands between two calls, and a METHOD must follow it")
		}
		step := pluginStep{method: words[0]}
		if step.args, err = pluginArguments(step.method, words[1:end]); err != nil {
			return nil, err
		}
		if steps = append(steps, step); end == len(words) {
			return steps, nil
		}
		words = words[end+1:]
	}
}

func pluginArguments(method string, words []string) (args []tnkvalue.Value, err error) {
	args = make([]tnkvalue.Value, len(words))
	for i, word := range words {
		if args[i], err = plainjson.Argument(word); err != nil {
			return nil, fmt.Errorf("argument %d of %s: %w", i+1, method, err)
		}
	}
	return args, nil
}

func runPluginSteps(ctx context.Context, s *plugins.Session, box string, birth []tnkvalue.Value, steps []pluginStep) (tnkvalue.Value, error) {
	result, err := s.New(ctx, box, birth...)
	on := result
	for i := 0; i < len(steps) && err == nil; i++ {
		if result.Kind() == tnkvalue.KindHandle {
			on = result
		}
		result, err = s.Call(ctx, on, steps[i].method, steps[i].args...)
	}
	return result, err
}

// appendPluginResult appends plain JSON. What that cannot hold, NaN and binary data, has its tagged form.
func appendPluginResult(dst []byte, v tnkvalue.Value) (_ []byte, err error) {
	if v.Kind() == tnkvalue.KindList {
		dst = append(dst, '[')
		for i := 0; i < v.Len() && err == nil; i++ {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst, err = appendPluginResult(dst, v.Index(i))
		}
		return append(dst, ']'), err
	}
	if data, ok := v.Bytes(); ok && utf8.Valid(data) {
		v = tnkvalue.String(string(data))
	} else if h, ok := v.Handle(); ok {
		v = tnkvalue.Dict(tnkvalue.Entry{Key: tnkvalue.String("box"), Value: tnkvalue.String(h.Type)})
	}
	if plain, err := plainjson.Append(dst, v); err == nil {
		return plain, nil
	}
	return tnkvalue.Codec{}.Append(dst, v)
}
