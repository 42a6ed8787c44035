package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/command"
	"github.com/tnkbridge/tnkbridge/internal/plainjson"
)

// A nyashRun is one use of `nyash run`.
type nyashRun struct {
	cmd    *cobra.Command
	engine *command.Flags

	mode, exe, ir      string
	entry, call        string
	trace              string
	events             []string
	timeout, heartbeat time.Duration
	printValue         bool

	path   string
	module []byte
	args   []string
	status int
}

func newNyashRunCommand() *cobra.Command {
	r := &nyashRun{}
	r.cmd = &cobra.Command{
		Use:   "run [flags] [--] PROGRAM [ARG...]",
		Short: "Run a Nyash module",
		Long: "Run a module of MIR JSON, Core-13 JSON, Loop JSON or bin, in this process or in the engine that --exe names.\n" +
			"The exit status is its result: an integer modulo 256, 1 for true, 0 for a string or void, and 1 after an error.",
		Example: "  tnkbridge nyash run --trace fib.ndjson fib.json\n" +
			"  tnkbridge nyash run --call fib --print-value fib.json 25\n" +
			"  tnkbridge nyash run --engine=remote --exe ./nyash-engine-core13 --ir=core13 -- fib.json",
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, words []string) error {
			err := r.run(cmd.Context(), words)
			if err == nil && r.status != 0 {
				os.Exit(r.status) // all is closed, and a status is no error to report
			}
			return err
		},
	}
	flags := r.cmd.Flags()
	flags.StringVar(&r.mode, "engine", "remote", "only remote, for upstream's command lines")
	flags.StringVar(&r.exe, "exe", "", "the engine's `executable` (default: run in this process)")
	flags.StringVar(&r.ir, "ir", "", "run as core13 or loop, converting if need be (default: as the engine or the module is)")
	flags.StringVar(&r.entry, "entry", "", "start at this `function`, which gets the ARGs as main does, in one ArrayBox")
	flags.StringVar(&r.call, "call", "", "call this `function` with the ARGs as its arguments, each JSON or else text")
	r.cmd.MarkFlagsMutuallyExclusive("entry", "call")
	flags.StringVar(&r.trace, "trace", "", "write the events to this `file`")
	flags.StringSliceVar(&r.events, "events", nil, "trace only these `events` (default all)")
	flags.DurationVar(&r.timeout, "timeout", 0, "stop the program after this long")
	flags.DurationVar(&r.heartbeat, "heartbeat", 10*time.Second, "kill an engine that answers no ping for this long; 0 never does")
	flags.BoolVar(&r.printValue, "print-value", false, "print the result as JSON, and exit with 0")
	r.engine = command.NewFlags(flags)
	return r.cmd
}

func (r *nyashRun) run(ctx context.Context, words []string) (err error) {
	if r.cmd.ArgsLenAtDash() == 1 && r.cmd.Flags().Changed("python") && len(words) > 1 {
		if _, err := exec.LookPath(words[0]); err == nil {
			return fmt.Errorf("to choose an interpreter, write --python=%s", words[0])
		}
	}
	switch {
	case r.mode != "remote":
		return fmt.Errorf("--engine is remote, got %q; without --exe the program runs in this process", r.mode)
	case r.events != nil && r.trace == "":
		return errors.New("--events needs --trace")
	}
	r.path, r.args = words[0], words[1:]
	if r.module, err = readNyashModule(r.cmd, r.path); err != nil {
		return err
	}
	if r.exe != "" {
		client, err := engines.Start(ctx, exec.Command(r.exe, r.engine.Args()...), engines.WithHeartbeat(r.heartbeat))
		if err != nil {
			return err
		}
		return r.runOn(ctx, client)
	}
	return r.engine.With(ctx, func(ctx context.Context, config engines.Config) error {
		client, err := engines.InProcess(config)
		if err != nil {
			return err
		}
		return r.runOn(ctx, client)
	})
}

func (r *nyashRun) runOn(ctx context.Context, client *engines.Client) (err error) {
	finishTrace := func() error { return nil }
	defer func() { err = errors.Join(err, client.Close(), finishTrace()) }()
	module, err := client.Load(ctx, engines.IR(r.ir), r.module)
	if err != nil {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	if r.trace != "" {
		if err := r.startTrace(ctx, client, &finishTrace); err != nil {
			return err
		}
	}
	if r.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.timeout)
		defer cancel()
	}
	result, err := r.start(ctx, module)
	if err != nil {
		err = fmt.Errorf("%s: %w", r.path, err)
	}
	return errors.Join(err, r.report(result, err == nil))
}

// start calls the function that the flags choose, or else the module's own entry.
func (r *nyashRun) start(ctx context.Context, module *engines.Module) (result engines.Result, err error) {
	switch {
	case r.call != "":
		args := make([]any, len(r.args))
		for i, word := range r.args {
			if args[i], err = plainjson.Argument(word); err != nil {
				return result, fmt.Errorf("argument %d: %w", i+1, err)
			}
		}
		return module.Call(ctx, r.call, args...)
	case r.entry != "":
		if result, err = module.Call(ctx, r.entry, append([]string{}, r.args...)); neverStarted(err) {
			return module.Call(ctx, r.entry) // the name may be short for one that ends in /0
		}
	default:
		if result, err = module.Run(ctx, r.args...); neverStarted(err) {
			err = fmt.Errorf("%w; choose one with --entry or --call", err)
		}
	}
	return result, err
}

// neverStarted reports whether the module lacks the function that was asked for, as against one that it called.
func neverStarted(err error) bool {
	var failure *engines.Error
	return errors.As(err, &failure) && failure.Code == "E_NO_FUNC" && failure.Block < 0
}

// startTrace creates the file last, so that a mistake in the command leaves an earlier trace as it is.
func (r *nyashRun) startTrace(ctx context.Context, client *engines.Client, finish *func() error) error {
	program, _ := os.Stat(r.path)
	if existing, err := os.Stat(r.trace); err == nil && program != nil && os.SameFile(existing, program) {
		return fmt.Errorf("--trace would overwrite the program %s", r.path)
	}
	out := bufio.NewWriterSize(nil, 64<<10)
	if err := client.Trace(ctx, out, r.events...); err != nil {
		return err
	}
	file, err := os.Create(r.trace)
	if err == nil {
		out.Reset(file)
		*finish = func() error { return errors.Join(out.Flush(), file.Close()) }
	}
	return err
}

func (r *nyashRun) report(result engines.Result, succeeded bool) error {
	if result.EventsDropped > 0 {
		result.Stderr += fmt.Sprintf("tnkbridge: the trace lacks %d events, which came while it was not being read\n", result.EventsDropped)
	}
	if succeeded && r.printValue {
		text, err := plainjson.Append(nil, result.Value)
		if err != nil {
			return err
		}
		result.Stdout += string(text) + "\n"
	} else {
		r.status = result.ExitCode()
	}
	_, outErr := io.WriteString(r.cmd.OutOrStdout(), result.Stdout)
	_, errErr := io.WriteString(r.cmd.ErrOrStderr(), result.Stderr)
	return errors.Join(outErr, errErr)
}
