package venv

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// An installer turns the empty folder env into an environment.
type installer struct {
	base     pyfind.Info
	env      string
	progress io.Writer
}

func (in installer) install(ctx context.Context, requirements []string) error {
	command, err := in.create(ctx)
	if err != nil || !slices.ContainsFunc(requirements, isWanted) {
		return err
	}
	args, err := in.arguments(requirements, toolName(command) != "pip")
	if err != nil {
		return err
	}
	return in.run(ctx, in.progress, slices.Concat(command, args)...)
}

// create makes the bare environment, and returns the command that installs into it.
func (in installer) create(ctx context.Context) ([]string, error) {
	if uv, err := exec.LookPath("uv"); err == nil {
		command, err := in.createWithUV(ctx, uv)
		if err == nil || ctx.Err() != nil {
			return command, err
		}
		// A version manager's shim is on PATH even when there is no uv behind it.
		say(in.progress, "using pip, because %v", err)
	}
	return in.createWithPip(ctx)
}

func (in installer) createWithUV(ctx context.Context, uv string) ([]string, error) {
	err := in.run(ctx, io.Discard, uv, "venv", "--no-python-downloads", "--no-project", "--python", in.base.Base, in.env)
	return []string{uv, "pip", "install", "--no-python-downloads", "--compile-bytecode", "--python", interpreter(in.env)}, err
}

// pipInstall overrides the settings of a pip.conf that would send packages elsewhere or leave them uncompiled.
func (in installer) pipInstall() []string {
	return []string{
		"install", "--no-input", "--disable-pip-version-check", "--no-warn-script-location",
		"--require-virtualenv", "--no-user", "--target=", "--prefix=" + in.env, "--compile",
	}
}

func (in installer) createWithPip(ctx context.Context) ([]string, error) {
	if err := in.run(ctx, in.progress, in.base.Base, "-I", "-m", "venv", "--without-pip", in.env); err != nil {
		return nil, in.withRemedy(ctx, err)
	}
	python := interpreter(in.env)

	// Borrowing a pip (22.3 or later) saves the seconds that installing one takes, and Debian's Python comes without
	// ensurepip. There is no -I because that pip may be in the user's site-packages.
	for _, lender := range slices.Compact([]string{in.base.Base, in.base.Executable}) {
		pip := []string{lender, "-m", "pip", "--python", python}
		if in.run(ctx, io.Discard, append(pip, "--version")...) == nil {
			return append(pip, in.pipInstall()...), nil
		}
	}
	if err := in.run(ctx, io.Discard, python, "-I", "-m", "ensurepip"); err != nil {
		return nil, in.withRemedy(ctx, err)
	}
	return append([]string{python, "-I", "-m", "pip"}, in.pipInstall()...), nil
}

func (in installer) withRemedy(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return err
	}
	major, rest, _ := strings.Cut(in.base.Version, ".")
	minor, _, _ := strings.Cut(rest, ".")
	return fmt.Errorf("%w\n%s needs its venv module, and pip or ensurepip: on Debian and Ubuntu install the package "+
		"python%s.%s-venv, or else put uv on PATH", err, in.base.Base, major, minor)
}
