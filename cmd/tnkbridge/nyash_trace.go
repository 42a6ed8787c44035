package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/engines/trace"
)

var traceTables = map[string]func(io.Writer, io.Reader, ...string) error{
	"csv": trace.CSV, "markdown": trace.Markdown, "md": trace.Markdown,
}

func newNyashTraceCommand() *cobra.Command {
	var to string
	var events []string
	var diff bool
	cmd := &cobra.Command{
		Use:   "trace [--to csv|markdown] FILE | trace --diff FILE FILE",
		Short: "Print a trace as a table, or compare two",
		Long: "Print a trace as a table, or compare two event by event, apart from their times. A FILE of - is stdin.\n" +
			"If they differ, the exit status is 1.",
		Example: "  tnkbridge nyash trace --to markdown fib.ndjson\n" +
			"  tnkbridge nyash trace --diff --events ExternCall core13.ndjson loop.ndjson",
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, paths []string) error {
			table := traceTables[to]
			switch {
			case table == nil:
				return fmt.Errorf("--to is csv or markdown, got %q", to)
			case diff && len(paths) != 2 || !diff && len(paths) != 1:
				return fmt.Errorf("a table takes one file and --diff takes two, got %d", len(paths))
			}
			var files []io.Reader
			for _, path := range paths {
				file, err := openNyashFile(cmd, path)
				if err != nil {
					return err
				}
				defer file.Close()
				files = append(files, file)
			}
			if diff {
				same, err := trace.Diff(cmd.OutOrStdout(), files[0], files[1], events...)
				if err == nil && !same {
					err = errors.New("the traces differ")
				}
				return err
			}
			if err := table(cmd.OutOrStdout(), files[0], events...); err != nil {
				return fmt.Errorf("%s: %w", paths[0], err)
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&to, "to", "csv", "the table's `format`: csv or markdown")
	cmd.Flags().StringSliceVar(&events, "events", nil, "take only these `events` (default all)")
	cmd.Flags().BoolVar(&diff, "diff", false, "compare two traces")
	cmd.MarkFlagsMutuallyExclusive("to", "diff")
	return cmd
}
