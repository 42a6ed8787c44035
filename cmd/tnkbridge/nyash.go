package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/engines"
)

func init() { commands = append(commands, newNyashCommand) }

func newNyashCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "nyash",
		Short: "Run, convert and trace Nyash IR",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newNyashRunCommand(), newNyashConvertCommand(), newNyashTraceCommand())
	return cmd
}

func newNyashConvertCommand() *cobra.Command {
	var to string
	cmd := &cobra.Command{
		Use:     "convert --to loop|core13|bin FILE",
		Short:   "Verify a module and print it in another form",
		Long:    "Verify a module and print it in another form. FILE is MIR JSON, Core-13 JSON, Loop JSON or bin; - is stdin.",
		Example: "  tnkbridge nyash convert --to loop fib.json > fib.loop.json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, words []string) error {
			module, err := readNyashModule(cmd, words[0])
			if err != nil {
				return err
			}
			if module, err = engines.Convert(module, to); err != nil {
				return fmt.Errorf("%s: %w", words[0], err)
			}
			_, err = cmd.OutOrStdout().Write(module)
			return err
		},
	}
	cmd.Flags().StringVar(&to, "to", "", "the `form` to print: loop, core13 or bin")
	_ = cmd.MarkFlagRequired("to")
	return cmd
}

// openNyashFile opens a file, or stdin for "-".
func openNyashFile(cmd *cobra.Command, path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(cmd.InOrStdin()), nil
	}
	return os.Open(path)
}

// maxNyashFile is above any limit that an engine would be given, and stops a read that has no end.
const maxNyashFile = 1 << 30

func readNyashModule(cmd *cobra.Command, path string) ([]byte, error) {
	file, err := openNyashFile(cmd, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxNyashFile))
	if len(data) == maxNyashFile {
		return nil, fmt.Errorf("%s: a module must be smaller than %d bytes", path, maxNyashFile)
	}
	extension := filepath.Ext(path)
	if slices.Contains([]string{".ny", ".nyash", ".hako"}, strings.ToLower(extension)) && !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		return nil, fmt.Errorf("%s is Nyash source, and the engines run IR. Emit MIR with upstream's compiler, and use that file:\n"+
			"  hakorune --emit-mir-json %s.mir.json %[1]s", path, strings.TrimSuffix(path, extension))
	}
	return data, err
}
