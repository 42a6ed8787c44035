package worker

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

func (cfg Config) site() pyfind.Site { return pyfind.Site{Dir: cfg.Dir, Env: cfg.Env} }

// checkDir finds what would otherwise be reported as a fault of the interpreter.
func (cfg Config) checkDir() error {
	if cfg.Dir == "" {
		return nil
	}
	info, err := os.Stat(cfg.Dir + "/.") // the dot needs the same permission as entering does
	switch {
	case err != nil:
		return fmt.Errorf("the working directory %s: %w", cfg.Dir, errors.Unwrap(err))
	case !info.IsDir():
		return fmt.Errorf("the working directory %s: not a directory", cfg.Dir)
	}
	return nil
}

// environment returns the interpreter to run for the one that was found, with the configured packages.
func (cfg Config) environment(ctx context.Context, found pyfind.Candidate) (string, error) {
	if len(cfg.Packages) == 0 && !found.IsLauncher() {
		return found.Path, ctx.Err()
	}
	base, err := cfg.site().Fitting(ctx, found, venv.RequiresPython(cfg.Packages))
	if err != nil || len(cfg.Packages) == 0 {
		return base.Executable, err
	}
	return venv.Ensure(ctx, base, cfg.Packages, cfg.Stderr)
}
