package venv

import (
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
	uv       string // uv's name for it; empty if it has none, and needs none
}

// options are those that a requirements file may hold. None changes where packages go.
var options = map[string]option{
	"--index-url":       {true, "--default-index"},
	"--extra-index-url": {true, "--extra-index-url"},
	"--find-links":      {true, "--find-links"},
	"--trusted-host":    {true, "--allow-insecure-host"},
	"--no-binary":       {true, "--no-binary"},
	"--only-binary":     {true, "--only-binary"},
	"--editable":        {true, "--editable"},
	"--no-index":        {false, "--no-index"},
	"--pre":             {false, "--prerelease=allow"},
	"--require-hashes":  {false, "--require-hashes"},
	"--prefer-binary":   {false, ""},
}

// Option reports whether Ensure accepts the installer option, and whether that takes a value.
func Option(name string) (accepted, hasValue bool) {
	o, ok := options[name]
	return ok, o.hasValue
}

func normalizeOption(entry string) (string, error) {
	name, value, _ := strings.Cut(entry, "=")
	if o, ok := options[name]; !strings.HasPrefix(entry, Constrain) && (!ok || o.hasValue != (value != "")) {
		return "", errors.New("of the installer's options only those of a requirements file are accepted, as --name=value")
	}
	if (name == "--editable" || name == "--find-links") && !strings.Contains(value, "://") && !strings.HasPrefix(value, "file:") {
		path, err := absolute(value)
		return name + "=" + path, err
	}
	return entry, nil
}

// arguments turns requirements into the end of an install command. Constraints
// and hashes have no form there, so they go into files in the environment.
func (in installer) arguments(requirements []string, uv bool) ([]string, error) {
	var args, plain []string
	files := map[string]string{}
	for _, r := range requirements {
		name, _, _ := strings.Cut(r, "=")
		o, isOption := options[name]
		switch constraint, isConstraint := strings.CutPrefix(r, Constrain); {
		case isConstraint:
			files["constraint"] += constraint + "\n"
		case strings.Contains(r, " --hash="):
			files["requirement"] += r + "\n"
		case !isOption:
			plain = append(plain, r)
		case !uv:
			args = append(args, r)
		case o.uv != "":
			args = append(args, o.uv+r[len(name):])
		}
	}
	for kind, text := range files {
		// The mark makes pip read UTF-8 whatever the locale.
		if err := os.WriteFile(filepath.Join(in.env, kind+"s.txt"), []byte("\ufeff"+text), 0o600); err != nil {
			return nil, err
		}
		args = append(args, "--"+kind+"="+kind+"s.txt")
	}
	return slices.Concat(args, []string{"--"}, plain), nil
}

// isWanted reports whether an entry asks for a package.
func isWanted(entry string) bool { return entry[0] != '-' || strings.HasPrefix(entry, "--editable=") }
