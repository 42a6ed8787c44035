package venv

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/goccy/go-json"
)

// A Format says what uv is to take from a project's file.
type Format string

// The formats.
const (
	Pyproject    Format = "pyproject"
	Script       Format = "script"
	Pylock       Format = "pylock"
	SettingsOnly Format = "settings" // nothing: the settings around it apply to the other requirements
)

// A Project is a file that uv reads itself, along with its lock and its settings.
type Project struct {
	// Digest stands for all in the files that decides what is installed, but not for where they are.
	Digest string `json:"-"`

	Format         Format
	File           string // absolute, or one of Files
	Locked         bool
	Extras, Groups []string
	Settings       string            // a digest of those that say where or which packages come from, if it has any
	HasDefault     bool              // they name the default index
	Files          map[string][]byte // by paths with forward slashes, if they are not on disk
}

const projectPrefix = "--project="

// Entry returns the project as it stands among requirements.
func (p Project) Entry() string {
	text, _ := json.Marshal(p)
	return fmt.Sprintf("%s%s\t%s\t%s", projectPrefix, p.Digest, filepath.Base(p.File), text)
}

// splitProject parts an entry without decoding it, which only a build has to do.
func splitProject(entry string) (digest, name, encoded string, ok bool) {
	rest, ok := strings.CutPrefix(entry, projectPrefix)
	if parts := strings.SplitN(rest, "\t", 3); ok && len(parts) == 3 {
		return parts[0], parts[1], parts[2], true
	}
	return "", "", "", false
}

func isProject(entry string) bool {
	_, _, _, ok := splitProject(entry)
	return ok
}

// identity is the part of an entry that goes into the key.
func identity(entry string) string {
	if digest, _, _, ok := splitProject(entry); ok {
		return projectPrefix + digest
	}
	return entry
}

// takeProject returns the project among the requirements, or the zero Project, and the other entries.
func takeProject(requirements []string) (project Project, rest []string, err error) {
	for _, r := range requirements {
		digest, _, encoded, ok := splitProject(r)
		if !ok {
			rest = append(rest, r)
			continue
		}
		next := Project{Digest: digest}
		if err := json.Unmarshal([]byte(encoded), &next); err != nil {
			return Project{}, nil, err
		}
		if project, err = merge(project, next); err != nil {
			return Project{}, nil, err
		}
	}
	return project, rest, nil
}

// merge joins what one run of uv can serve: a file that is named twice, or lists that share a project's settings.
func merge(a, b Project) (Project, error) {
	if b.Format == SettingsOnly && a.Format != "" {
		a, b = b, a
	}
	switch {
	case a.Format == "":
	case a.Format == SettingsOnly && a.Settings == b.Settings:
	case a.File == b.File && maps.EqualFunc(a.Files, b.Files, bytes.Equal):
		b.Extras, b.Groups = slices.Concat(a.Extras, b.Extras), slices.Concat(a.Groups, b.Groups)
	default:
		return b, fmt.Errorf("%s and %s each have a lock or settings of their own, and one environment can follow only one", a.File, b.File)
	}
	return b, nil
}

// unpack writes the files that are not on disk into dir.
func (p *Project) unpack(dir string) error {
	for name, data := range p.Files {
		if !filepath.IsLocal(name) {
			return errors.New("a project's file lies outside it: " + name)
		}
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(path, data, 0o644); err != nil {
			return err
		}
	}
	if p.Files != nil {
		p.File = filepath.Join(dir, p.File)
	}
	return nil
}

// selection returns uv's options for the extras and the groups.
func (p Project) selection() (args []string) {
	for _, extra := range p.Extras {
		args = append(args, "--extra="+extra)
	}
	for _, group := range p.Groups {
		args = append(args, "--group="+group)
	}
	return args
}
