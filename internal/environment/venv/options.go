package venv

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Constrain begins an entry that is one line of a constraints file: it bounds a package without asking for it.
const Constrain = "--constrain="

// An option is an installer option that may stand among the requirements, as --name or --name=value.
type option struct {
	hasValue bool
	isSource bool   // it goes into a variable
	uv       string // otherwise, its name in `uv sync`; empty if it has none, and needs none
}

// options are those that a requirements file may hold. None changes where packages go.
var options = map[string]option{
	"--index-url":       {hasValue: true, isSource: true},
	"--extra-index-url": {hasValue: true, isSource: true},
	"--find-links":      {hasValue: true, isSource: true},
	"--trusted-host":    {hasValue: true, isSource: true},
	"--no-binary":       {hasValue: true, uv: "--no-binary"},
	"--only-binary":     {hasValue: true, uv: "--no-build"},
	"--editable":        {hasValue: true},
	"--no-index":        {uv: "--no-index"},
	"--pre":             {uv: "--prerelease=allow"},
	"--require-hashes":  {uv: "--require-hashes"},
	"--prefer-binary":   {},
}

// Option reports whether Ensure accepts the installer option, and whether that takes a value.
func Option(name string) (accepted, hasValue bool) {
	o, ok := options[name]
	return ok, o.hasValue
}

// IsLocation reports whether an option's value may be a path.
func IsLocation(name string) bool {
	return name == "--editable" || options[name].isSource && name != "--trusted-host"
}

func normalizeOption(entry string) (string, error) {
	name, value, _ := strings.Cut(entry, "=")
	if o, ok := options[name]; !strings.HasPrefix(entry, Constrain) && (!ok || o.hasValue != (value != "")) {
		return "", errors.New("of the installer's options only those of a requirements file are accepted, as --name=value")
	}
	if value = RelativeURLAsPath(value); IsLocation(name) && !isURL(value) {
		path, err := absolute(value)
		return name + "=" + path, err
	}
	return entry, nil
}

// A request is requirements, parted by how they reach an installer.
type request struct {
	sources     map[string][]string // the values of the options that go into variables
	flags       []string            // the other options
	arguments   []string            // what is safe on a command line
	lines       []string            // what has hashes, which have no form there, or a URL, which may hold a password
	constraints []string
}

func parse(requirements []string) request {
	r := request{sources: map[string][]string{}}
	var editables, plain []string
	for _, entry := range requirements {
		name, value, _ := strings.Cut(entry, "=")
		switch o, isOption := options[name]; {
		case strings.HasPrefix(entry, Constrain):
			r.constraints = append(r.constraints, pathAsURL(value))
		case o.isSource:
			r.sources[name] = append(r.sources[name], value)
		case name == "--editable" && isURL(value):
			r.lines = append(r.lines, "-e "+value)
		case name == "--editable":
			editables = append(editables, entry)
		case isOption:
			r.flags = append(r.flags, entry)
		case strings.Contains(entry, " --hash="), strings.Contains(entry, "://"):
			r.lines = append(r.lines, pathAsURL(entry))
		default:
			plain = append(plain, pathAsURL(entry))
		}
	}
	r.arguments = slices.Concat(editables, []string{"--"}, plain)
	return r
}

// runInstall completes an install command with r. Its files, which only the user can read, last as long as it does.
func (in *installer) runInstall(ctx context.Context, command []string, r request) error {
	if len(r.lines)+len(r.constraints) == 0 { // uv warns of an empty file
		return in.run(ctx, in.progress, slices.Concat(command, r.arguments)...)
	}
	const lines, constraints = "requirements.txt", "constraints.txt"
	// On the command line, the constraints would take the place of UV_CONSTRAINT.
	for name, list := range map[string][]string{lines: append(r.lines, "-c "+constraints), constraints: r.constraints} {
		path := filepath.Join(in.env, name)
		defer os.Remove(path)
		// The mark makes pip read UTF-8 whatever the locale.
		if err := os.WriteFile(path, []byte("\ufeff# for one install\n"+strings.Join(list, "\n")+"\n"), 0o600); err != nil {
			return err
		}
	}
	return in.run(ctx, in.progress, slices.Concat(command, []string{"--requirement=" + filepath.Join(in.env, lines)}, r.arguments)...)
}

// isWanted reports whether an entry asks for a package.
func isWanted(entry string) bool { return entry[0] != '-' || strings.HasPrefix(entry, "--editable=") }
