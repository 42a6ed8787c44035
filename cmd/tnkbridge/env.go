package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/worker"
)

func init() { commands = append(commands, newEnvCommand) }

func newEnvCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "env",
		Short: "Make Python environments ahead of time",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newEnvBuildCommand())
	return cmd
}

func newEnvBuildCommand() *cobra.Command {
	var flags pythonFlags
	cmd := &cobra.Command{
		Use:   "build [FILE]...",
		Short: "Build an environment in the cache, for an image, and print its folder",
		Long: "Build the environment that a program would build on its first start, check that a worker starts in it,\n" +
			"and let every user read it. Each FILE is as for --requirements. A program that has the same Python,\n" +
			"requirements and TNKBRIDGE_CACHE then needs no network, no installer and no writable folder.",
		Example: "  TNKBRIDGE_CACHE=/opt/tnkbridge tnkbridge env build 'pyproject.toml[plots]'",
		RunE: func(cmd *cobra.Command, files []string) error {
			for _, file := range files {
				if err := flags.readRequirements(file); err != nil {
					return err
				}
			}
			if len(flags.packages()) == 0 {
				return errors.New("nothing to build: name a file of requirements, or give --package")
			}
			// The start also leaves the worker's bytecode in the cache.
			p, err := worker.Start(cmd.Context(), worker.Config{Python: flags.python, Packages: flags.packages(), Stderr: cmd.ErrOrStderr()})
			if err != nil {
				return err
			}
			if err := p.Stop(time.Minute); err != nil {
				return err
			}
			python := p.Info().Executable
			env := filepath.Dir(filepath.Dir(python))
			if err := share(env); err != nil {
				return fmt.Errorf("let every user read the environment: %w", err)
			}
			base, _ := filepath.EvalSymlinks(python)
			for _, path := range []string{env, base} {
				if dir := cachedir.ClosedAbove(path); dir != "" {
					fmt.Fprintf(cmd.ErrOrStderr(), "tnkbridge: other users cannot reach %s, because they may not enter %s\n", path, dir)
				}
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), env)
			return err
		},
	}
	flags.registerEnvironment(cmd)
	return cmd
}

// share opens the environment's slot and the worker's bytecode to every user.
func share(env string) error {
	bytecode, err := cachedir.Path("bytecode")
	if err != nil {
		return err
	}
	return cachedir.Share(filepath.Dir(env), bytecode)
}
