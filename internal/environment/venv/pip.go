package venv

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
)

// runPip is `-m pip` with the working directory, and any pip.py there, off the path.
const runPip = "import sys; del sys.path[0]; import runpy; runpy.run_module('pip', run_name='__main__', alter_sys=True)"

func (in *installer) withPip(ctx context.Context, requirements []string) error {
	pip, err := in.createWithPip(ctx)
	if err != nil || !slices.ContainsFunc(requirements, isWanted) {
		return err
	}
	r := parse(requirements)
	if err := in.configurePip(r); err != nil {
		return err
	}
	// These override the settings of a pip.conf that would send packages elsewhere or leave them uncompiled.
	install := []string{
		"install", "--no-input", "--disable-pip-version-check", "--no-warn-script-location",
		"--require-virtualenv", "--no-user", "--target=", "--prefix=" + in.env, "--compile",
	}
	return in.runInstall(ctx, slices.Concat(pip, install, r.flags), r)
}

// createWithPip makes the bare environment, and returns the command of a pip for it.
func (in *installer) createWithPip(ctx context.Context) ([]string, error) {
	if err := in.run(ctx, in.progress, in.base.Base, "-I", "-m", "venv", "--without-pip", in.env); err != nil {
		return nil, in.withRemedy(ctx, err)
	}
	python := interpreter(in.env)

	// Borrowing a pip (22.3 or later) saves the seconds that installing one takes, and Debian's Python comes without
	// ensurepip. There is no -I because that pip may be in the user's site-packages.
	for _, lender := range slices.Compact([]string{in.base.Base, in.base.Executable}) {
		pip := []string{lender, "-c", runPip, "--python", python}
		if in.run(ctx, io.Discard, append(pip, "--version")...) == nil {
			return pip, nil
		}
	}
	if err := in.run(ctx, io.Discard, python, "-I", "-m", "ensurepip"); err != nil {
		return nil, in.withRemedy(ctx, err)
	}
	return []string{python, "-I", "-m", "pip"}, nil
}

func (in *installer) withRemedy(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return err
	}
	major, rest, _ := strings.Cut(in.base.Version, ".")
	minor, _, _ := strings.Cut(rest, ".")
	return fmt.Errorf("%w\n%s needs its venv module, and pip or ensurepip: on Debian and Ubuntu install the package "+
		"python%s.%s-venv, or else put uv on PATH", err, in.base.Base, major, minor)
}
