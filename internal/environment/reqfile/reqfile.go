// Package reqfile reads the files that say what to install into the list that package venv
// takes. The list is all that the cache's key needs. Plain requirements become entries of their
// own, which mean the same to pip and to uv; a lock or uv's settings become one [venv.Project].
package reqfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
	"github.com/tnkbridge/tnkbridge/internal/textfile"
)

// Read returns the requirements in a file of fsys, or of the operating system if that is nil.
// The name tells the format. Only a pyproject.toml and a pylock.toml have extras.
func Read(fsys fs.FS, name string, extras []string) ([]string, error) {
	r := &reader{fsys: fsys}
	name = filepath.ToSlash(name)
	// uv's locks are of no use without the files that they are made from.
	if path.Base(name) == "uv.lock" || strings.HasSuffix(name, ".py.lock") {
		if _, err := r.text(name); err != nil {
			return nil, err
		}
		if name = strings.TrimSuffix(name, ".lock"); path.Base(name) == "uv" {
			name = beside(name, "pyproject.toml")
		}
	}
	var err error
	switch {
	case isPylock(path.Base(name)):
		err = r.readPylock(name, extras)
	case strings.EqualFold(path.Ext(name), ".toml"):
		err = r.readProject(name, extras)
	case len(extras) > 0:
		err = fmt.Errorf("%s has no extras: only a pyproject.toml or a pylock.toml has", name)
	case r.isScript(name):
		err = r.readScript(name)
	default:
		if err = r.readList(name, false); err == nil {
			err = r.obeySettings(name)
		}
	}
	if err != nil {
		return nil, err
	}
	if len(r.list) == 0 {
		r.list = []string{venv.Constrain} // no list at all would mean the base interpreter's packages
	}
	return append(r.list, r.bounds...), nil
}

// A reader gathers the entries of a file and of those that it includes. Its names have forward slashes.
type reader struct {
	fsys   fs.FS
	open   []string // the files, groups and extras that are being read
	list   []string
	bounds []string // on the version of Python
}

// tidy undoes what editors, Windows and copying from a web page do to text.
var tidy = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\u00a0", " ", "\x1a", "")

func (r *reader) text(name string) (string, error) {
	var data []byte
	var err error
	if r.fsys == nil {
		data, err = os.ReadFile(name)
	} else {
		data, err = fs.ReadFile(r.fsys, path.Clean(name))
	}
	if err != nil {
		return "", err
	}
	if data, err = textfile.Decode(data); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	// What a legacy code page adds to ASCII does no harm in a comment.
	return tidy.Replace(strings.ToValidUTF8(string(data), "\ufffd")), nil
}

func (r *reader) exists(name string) bool {
	if r.fsys == nil {
		return exists(name, "")
	}
	_, err := fs.Stat(r.fsys, name)
	return err == nil
}

func (r *reader) requirePython(name, specifiers string) error {
	if _, err := pyfind.Satisfies("3", specifiers); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if specifiers != "" {
		r.bounds = append(r.bounds, venv.Python+specifiers)
	}
	return nil
}

// within runs read, unless what is called name is being read already.
func (r *reader) within(name string, read func() error) error {
	const deepest = 50 // a circle of symbolic links has a new name each time
	if slices.Contains(r.open, name) || len(r.open) > deepest {
		return fmt.Errorf("%s includes itself", name)
	}
	r.open = append(r.open, name)
	defer func() { r.open = r.open[:len(r.open)-1] }()
	return read()
}

// beside resolves a path that is written in the file from.
func beside(from, name string) string {
	if name = strings.ReplaceAll(name, `\`, "/"); filepath.IsAbs(name) {
		return name
	}
	return path.Join(path.Dir(from), name)
}

// locate makes a path absolute. It looks beside the file from, where its author
// most likely meant, and then in the working directory, where pip would.
func (r *reader) locate(from, name string, isProject bool) (string, error) {
	if filepath.IsAbs(name) {
		return name, nil
	}
	if r.fsys != nil {
		return "", errors.New("an installer cannot reach a relative path in an fs.FS")
	}
	for _, candidate := range []string{beside(from, name), beside(".", name)} {
		info, err := os.Stat(candidate)
		if err == nil && (!isProject || !info.IsDir() || exists(candidate, "pyproject.toml") || exists(candidate, "setup.py")) {
			return filepath.Abs(candidate)
		}
	}
	return "", errors.New("there is no such package, beside the file or in the working directory")
}

func exists(folder, name string) bool {
	_, err := os.Stat(filepath.Join(folder, name))
	return err == nil
}
