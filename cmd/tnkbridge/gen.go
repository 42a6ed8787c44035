package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/gen"
)

func init() { commands = append(commands, newGenCommand) }

func newGenCommand() *cobra.Command {
	var (
		flags     pythonFlags
		out, name string
		stubs     []string
		only      []string
		check     bool
	)
	cmd := &cobra.Command{
		Use:   "gen MODULE --out DIR",
		Short: "Write typed Go bindings for a Python module",
		Long: "Import a Python module, and write DIR/" + gen.FileName + " from its signatures, type hints, .pyi files\n" +
			"and docstrings. With --check nothing is written, and the command fails if the file is stale.",
		Example: "  tnkbridge gen textwrap --out textwrap\n" +
			"  tnkbridge gen sklearn.linear_model --package scikit-learn --out linear\n" +
			"  tnkbridge gen pandas --package pandas --only read_csv,DataFrame.head --out pandas",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if out == "" {
				return errors.New("--out must name the folder of the Go package")
			}
			for i := range only {
				only[i] = strings.TrimSpace(only[i])
			}
			if cmd.Flags().Changed("only") && len(only) == 0 {
				return errors.New("--only must name a function, a class or a Class.member")
			}
			if name == "" {
				if name, err = gen.PackageName(out); err != nil {
					return err
				}
			}
			output := bridge.WithOutput(cmd.ErrOrStderr(), cmd.ErrOrStderr())
			g, err := gen.Start(cmd.Context(), stubs, append(flags.options(), output)...)
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, g.Close()) }()
			request := gen.Request{Module: args[0], Package: name, Only: only}
			if len(only) == 0 {
				request.Format = gen.FormatFor(out)
			}
			code, warnings, err := g.Generate(cmd.Context(), request)
			for _, warning := range warnings {
				cmd.PrintErrln("warning:", warning)
			}
			switch {
			case err != nil:
				return err
			case check:
				return gen.Check(out, code)
			}
			return gen.Write(out, code)
		},
	}
	flags.register(cmd)
	for _, name := range []string{"allow-name", "allow-module"} {
		_ = cmd.Flags().MarkHidden(name) // the policy is that of the program which uses the bindings
	}
	cmd.Flags().StringVar(&out, "out", "", "the `folder` of the Go package")
	cmd.Flags().StringVar(&name, "name", "", "the Go package's `name` (default: that of the folder's Go files, or the folder's)")
	cmd.Flags().StringArrayVar(&stubs, "stubs", nil, "look for .pyi files in this `folder` first (repeatable)")
	cmd.Flags().StringSliceVar(&only, "only", nil, "bind only these `names`, such as f,Class,Class.member, and the classes that they return (repeatable)")
	cmd.Flags().BoolVar(&check, "check", false, "fail if the bindings are missing or stale, and write nothing")
	_ = cmd.MarkFlagDirname("out")
	return cmd
}
