package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/doctor"
	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

func init() { commands = append(commands, newDoctorCommand) }

func newDoctorCommand() *cobra.Command {
	var (
		flags            pythonFlags
		asJSON, clearing bool
	)
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Show which Python runs and why, and check that it works",
		Long: "Show which Python is chosen and why, what else was found, its packages, whether shared memory\n" +
			"and the sandbox work, the cached environments and the time of a call. Each fault comes with a remedy.\n" +
			"The exit status is 1 if no worker can run.",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			out := cmd.OutOrStdout()
			if clearing {
				return clearCache(out)
			}
			report := doctor.Examine(cmd.Context(), flags.python, flags.packages(), cmd.ErrOrStderr())
			if err := cmd.Context().Err(); err != nil {
				return err
			}
			if asJSON {
				encoder := json.NewEncoder(out)
				encoder.SetEscapeHTML(false)
				encoder.SetIndent("", "  ")
				err = encoder.Encode(report)
			} else {
				_, err = fmt.Fprint(out, report)
			}
			if err == nil && !report.OK {
				err = errors.New("no worker can run")
			}
			return err
		},
	}
	flags.registerEnvironment(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the report as JSON")
	cmd.Flags().BoolVar(&clearing, "clear-cache", false, "remove the cached environments and bytecode; stop programs that use them first")
	for _, other := range []string{"json", "python", "package", "requirements"} {
		cmd.MarkFlagsMutuallyExclusive("clear-cache", other)
	}
	return cmd
}

// clearCache removes only what tnkbridge made, since TNKBRIDGE_CACHE may name a folder with other things in it.
func clearCache(out io.Writer) error {
	root, err := cachedir.Path()
	if err != nil {
		return err
	}
	folder, _ := cachedir.Path("bytecode")
	files, err := cachedir.Matching(folder, regexp.MustCompile(`^[0-9a-f]{20}-`).MatchString)
	for _, file := range files {
		err = errors.Join(err, os.Remove(file))
	}
	removed, building, venvErr := venv.Clear()
	fmt.Fprintf(out, "Environments removed from %s: %d\n", root, removed)
	if building > 0 {
		fmt.Fprintf(out, "Left alone, because they are being built: %d\n", building)
	}
	return errors.Join(err, venvErr)
}
