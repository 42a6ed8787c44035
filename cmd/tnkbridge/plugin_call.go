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
	var call pluginCall
	var kinds []string
	cmd := &cobra.Command{
		Use:   "call [flags] BOX METHOD [ARG...] [--then METHOD [ARG...]]...",
		Short: "Create a box, call a method and print its result as JSON",
		Long: "Create a box, call a method and print its result as JSON. Flags go before BOX.\n" +
			"An ARG is JSON, or else text. Where the method declares a string, 2024 and {\"a\":1} are text too.\n" +
			"Each --then makes a further call, on the last result if that was a box and otherwise on the same\n" +
			"box, and only the last result is printed.\n\n" +
			"Void is null, bytes are a string if they are UTF-8, and a box is {\"box\": NAME}.",
		Example: "  tnkbridge plugin call --config nyash.toml --birth 'a+' RegexBox find banana\n" +
			"  tnkbridge plugin call PyRuntimeBox import math --then getattr hypot --then call 3 4 --then str",
		Args: cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, words []string) (err error) {
			call.box = words[0]
			if call.steps, err = pluginSteps(words[1:]); err != nil {
				return err
			}
			var opts []plugins.Option
			if kinds != nil {
				opts = append(opts, plugins.WithArgs(words[0], words[1], kinds...))
			}
			return flags.withHost(cmd, words[0], func(host *plugins.Host) error {
				result, err := call.run(cmd.Context(), host)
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
	cmd.Flags().StringArrayVar(&call.birth, "birth", nil, "an `ARG` of the box's constructor (repeatable)")
	cmd.Flags().StringSliceVar(&kinds, "args", nil, "the `kinds` that METHOD takes, such as i32,string")
	cmd.Flags().BoolVar(&call.static, "static", false, "create no box, and call METHOD with the instance id 0")
	cmd.MarkFlagsMutuallyExclusive("birth", "static")
	cmd.Flags().SetInterspersed(false) // so that -4 is an argument
	return cmd
}

// A pluginCall is one use of `plugin call`.
type pluginCall struct {
	box    string
	birth  []string
	static bool
	steps  []pluginStep
}

type pluginStep struct {
	method string
	words  []string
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
		if steps = append(steps, pluginStep{words[0], words[1:end]}); end == len(words) {
			return steps, nil
		}
		words = words[end+1:]
	}
}

func (c *pluginCall) run(ctx context.Context, host *plugins.Host) (result tnkvalue.Value, err error) {
	s, steps := host.NewSession(), c.steps
	if !c.static {
		steps = append([]pluginStep{{"birth", c.birth}}, steps...)
	}
	box, on := c.box, tnkvalue.None()
	for i, step := range steps {
		args, err := host.ParseArgs(box, step.method, step.words...)
		if err != nil {
			return result, err
		}
		switch {
		case i == 0 && !c.static:
			if result, err = s.New(ctx, box, args...); errors.Is(err, plugins.ErrInvalidMethod) {
				err = fmt.Errorf("%w; to call a method without creating a box, use --static", err)
			}
		case on.Kind() == tnkvalue.KindNone:
			result, err = s.CallStatic(ctx, box, step.method, args...)
		default:
			result, err = s.Call(ctx, on, step.method, args...)
		}
		if err != nil {
			return result, withQuotingHint(err, step.words, args)
		}
		if h, ok := result.Handle(); ok {
			box, on = h.Type, result
		}
	}
	return result, nil
}

// withQuotingHint tells how to pass text, after a method has refused a word that was read as other JSON.
func withQuotingHint(err error, words []string, args []tnkvalue.Value) error {
	i := slices.IndexFunc(args, func(v tnkvalue.Value) bool { return v.Kind() != tnkvalue.KindString })
	if i < 0 || !errors.Is(err, plugins.ErrInvalidArgs) {
		return err
	}
	return fmt.Errorf("%w; if %.40s is meant as text, write it as a JSON string or declare it with --args", err, words[i])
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
