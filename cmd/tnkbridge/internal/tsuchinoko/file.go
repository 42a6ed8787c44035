package tsuchinoko

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

type file struct {
	path, text string
	exists     bool
}

func read(path string) (file, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return file{path: path}, nil
	}
	return file{path, string(text), true}, err
}

// A replaceable is a generated file whose original is kept beside it. Our versions of it begin with mark.
type replaceable struct {
	file
	backup file
	mark   string
}

func (r replaceable) isOurs() bool {
	return strings.HasPrefix(strings.TrimPrefix(r.text, "\ufeff"), r.mark)
}

func (r replaceable) original() string {
	if r.isOurs() {
		return r.backup.text
	}
	return r.text
}

func (r replaceable) check() error {
	if r.backup.exists && r.backup.text != r.original() {
		return fmt.Errorf("%s is not tnkbridge's and differs from %s, so one would be lost: remove the one that you do not need",
			r.path, filepath.Base(r.backup.path))
	}
	return nil
}

func (r replaceable) replace(text string) (string, error) {
	switch {
	case r.text == text:
		return r.path + " is up to date", nil
	case r.isOurs():
		return "updated " + r.path, r.write(r.path, text)
	}
	if err := r.write(r.backup.path, r.text); err != nil {
		return "", err
	}
	return fmt.Sprintf("replaced %s; the original is %s", r.path, filepath.Base(r.backup.path)), r.write(r.path, text)
}

func (r replaceable) restore() (string, error) {
	switch {
	case !r.backup.exists && r.isOurs():
		return "", fmt.Errorf("%s is missing: generate the project again to get the original", r.backup.path)
	case !r.backup.exists:
		return r.path + " is already the original", nil
	}
	// Written, not renamed: Cargo rebuilds only for a file that is newer than its last build.
	if err := r.write(r.path, r.backup.text); err != nil {
		return "", err
	}
	return "restored " + r.path, os.Remove(r.backup.path)
}

// write replaces a file wholly or not at all, and gives it the permissions of r.
func (r replaceable) write(path, text string) error {
	info, err := os.Stat(r.path)
	if err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".draft-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(text)
	if err = errors.Join(err, draft.Chmod(info.Mode().Perm()), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
