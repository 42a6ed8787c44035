package venv

import (
	"context"
	"io"
	"os"
	"os/exec"
	"slices"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// An installer turns the empty folder env into an environment.
type installer struct {
	base     pyfind.Info
	env      string
	progress io.Writer
	pip      pipSettings
	environ  environ // of the commands that it runs
}

func newInstaller(base pyfind.Info, env string, progress io.Writer) *installer {
	return &installer{base, env, progress, readPipSettings(base), slices.DeleteFunc(os.Environ(), derails)}
}

// install uses uv if there is one or if nothing else would obey a file or a setting, and otherwise pip.
func (in *installer) install(ctx context.Context, requirements []string) error {
	project, requirements, err := takeProject(requirements)
	if err != nil {
		return err
	}
	if project.Format != "" || slices.ContainsFunc(requirements, isWanted) && in.needsUV() {
		uv, err := in.recentUV(ctx)
		if err != nil {
			return err
		}
		return in.withUV(ctx, uv, project, requirements)
	}
	if uv, err := exec.LookPath("uv"); err == nil {
		u := uvRun{installer: in, uv: uv}
		if err = u.create(ctx); err == nil {
			return u.fill(ctx, requirements)
		}
		if ctx.Err() != nil {
			return err
		}
		// A version manager's shim is on PATH even when there is no uv behind it.
		say(in.progress, "using pip, because %v", err)
	}
	return in.withPip(ctx, requirements)
}
