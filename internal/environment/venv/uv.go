package venv

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// uvVersions are those that read every kind of project.
const uvVersions = ">=0.9"

// ignoresSettings matches the warnings with which uv goes on without some of its settings.
var ignoresSettings = regexp.MustCompile(`during settings discovery|Ignoring unknown setting|(?m)^- (` + sourceKeys + `)\r?$`)

// recentUV returns the uv on PATH, or else one that pip has installed into an environment of its own.
func (in *installer) recentUV(ctx context.Context) (string, error) {
	if uv, err := exec.LookPath("uv"); err == nil {
		version, _ := in.output(ctx, uv, "--version")
		if ok, _ := pyfind.Satisfies(strings.TrimPrefix(version, "uv "), uvVersions); ok {
			return uv, nil
		}
	}
	env, err := build(ctx, in.base, []string{"uv" + uvVersions, "--only-binary=uv"}, in.progress, (*installer).withPip)
	if err != nil {
		return "", fmt.Errorf("this needs uv%s, and none is on PATH: %w", uvVersions, err)
	}
	return executable(env, "uv"), nil
}

// A uvRun is an install with uv.
type uvRun struct {
	*installer
	uv      string
	project Project
}

func (in *installer) withUV(ctx context.Context, uv string, project Project, requirements []string) error {
	u := uvRun{in, uv, project}
	if project.Files != nil {
		dir, err := os.MkdirTemp("", "tnkbridge-project-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		u.environ.set("UV_NO_EDITABLE", "1") // nothing may refer to dir later
		if err := u.project.unpack(dir); err != nil {
			return err
		}
	}
	if err := u.create(ctx); err != nil {
		return err
	}
	return u.fill(ctx, requirements)
}

// fill installs into the environment that create has made.
func (u uvRun) fill(ctx context.Context, requirements []string) error {
	project, r := u.project, parse(requirements)
	var own []string
	switch {
	case project.Locked || project.Format == Script:
		if err := u.sync(ctx); err != nil {
			return err
		}
		if len(requirements) == 0 && !u.hasConstraints() {
			return nil
		}
		// What is asked for besides must agree with what is there.
		installed, err := u.output(ctx, u.command("pip", "freeze")...)
		if err != nil {
			return err
		}
		r.lines = append(r.lines, installed)
	case project.Format == Pyproject:
		own = append(project.selection(), "--requirement="+project.File)
	case !slices.ContainsFunc(requirements, isWanted):
		return nil
	}
	flags, err := u.configureUV(&r, project)
	if err != nil {
		return err
	}
	return u.runInstall(ctx, slices.Concat(u.command("pip", "install"), u.compile(), uvFlags(flags, false), own), r)
}

// compile returns the flag that spares a worker the compiling, unless the user has told uv what to do about that.
func (u uvRun) compile() []string {
	if u.environ.hasAny("UV_COMPILE_BYTECODE") {
		return nil
	}
	return []string{"--compile-bytecode"}
}

// command has uv look for settings around the project, and without one, not in the working directory.
func (u uvRun) command(words ...string) []string {
	dir, python := u.env, interpreter(u.env)
	if u.project.File != "" {
		dir = filepath.Dir(u.project.File)
	}
	if words[0] == "venv" {
		python = u.base.Base
	}
	return slices.Concat([]string{u.uv}, words, []string{"--no-python-downloads", "--color=never", "--project", dir, "--python", python})
}

func (u uvRun) create(ctx context.Context) error {
	if u.project.Settings != "" {
		if file := u.environ.get("UV_CONFIG_FILE"); file != "" {
			return fmt.Errorf("uv would read UV_CONFIG_FILE (%s) in place of the project's own settings: unset it", file)
		}
		u.environ.unset("UV_NO_CONFIG")
	}
	printed := &tail{copyTo: io.Discard}
	if err := u.run(ctx, printed, u.command("venv", "--no-project", u.env)...); err != nil {
		return err
	}
	if u.project.Format != "" && ignoresSettings.Match(printed.end) {
		return fmt.Errorf("uv would ignore settings that may say where packages come from; mend what it warns of:%s", printed.indented())
	}
	return nil
}

// sync installs exactly what a lock or a script lists.
func (u uvRun) sync(ctx context.Context) error {
	in := *u.installer
	in.environ = slices.Clone(in.environ) // what is set here is not for a later command
	flags, err := in.configureSync(u.project)
	if err != nil {
		return err
	}
	var command []string
	relock := "uv lock"
	switch u.project.Format {
	case Pylock:
		command = u.command("pip", "install", "--requirement="+u.project.File)
	case Script:
		in.environ.set("VIRTUAL_ENV", u.env)
		command, relock = u.command("sync", "--active", "--script="+u.project.File), "uv lock --script "+filepath.Base(u.project.File)
	default:
		in.environ.set("UV_PROJECT_ENVIRONMENT", u.env)
		command = u.command("sync", "--no-install-project", "--no-default-groups")
	}
	isSync := u.project.Format != Pylock
	if isSync && u.project.Locked {
		command = append(command, "--locked")
	}
	err = in.run(ctx, u.progress, slices.Concat(command, u.compile(), uvFlags(flags, isSync), u.project.selection())...)
	if err != nil && strings.Contains(err.Error(), "needs to be updated") {
		return fmt.Errorf("the lock is out of date, or was made with other index settings: run `%s` in the project: %w", relock, err)
	}
	return err
}

// uvFlags translates pip's options for `uv pip install`, or for `uv sync`.
func uvFlags(flags []string, sync bool) (translated []string) {
	for _, flag := range flags {
		name, value, hasValue := strings.Cut(flag, "=")
		if !hasValue {
			if uv := options[name].uv; uv != "" && !slices.Contains(translated, uv) {
				translated = append(translated, uv)
			}
			continue
		}
		for item := range strings.SplitSeq(value, ",") {
			switch {
			case !sync:
				translated = append(translated, name+"="+item)
			case item == ":all:":
				translated = append(translated, options[name].uv)
			case item != ":none:":
				translated = append(translated, options[name].uv+"-package="+item)
			}
		}
	}
	return translated
}
