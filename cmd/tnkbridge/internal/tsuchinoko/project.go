// Package tsuchinoko replaces the Python worker in a Rust project that Tsuchinoko generated.
package tsuchinoko

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tnkbridge/tnkbridge/python"
)

// inclusion is how the generated bridge takes in its worker.
const inclusion = `include_str!("python/worker.py")`

// A Project is a generated project, as it was when it was opened.
type Project struct {
	worker, backup, main file
}

type file struct {
	path, text string
	exists     bool
}

// Open reads the project in dir, and refuses any other folder.
func Open(dir string) (Project, error) {
	if info, err := os.Stat(dir); err != nil {
		return Project{}, err
	} else if !info.IsDir() {
		return Project{}, notAProject(dir, "it is not a folder")
	}
	names := [...]string{
		"Cargo.toml", "src/bridge/mod.rs", "src/bridge/python/worker.py", "src/bridge/python/worker.py.orig", "src/main.rs",
	}
	const required = 3
	var files [len(names)]file
	for i, name := range names {
		path := filepath.Join(dir, filepath.FromSlash(name))
		text, err := os.ReadFile(path)
		switch missing := errors.Is(err, fs.ErrNotExist); {
		case missing && i < required:
			return Project{}, notAProject(dir, "it has no "+name)
		case err != nil && !missing:
			return Project{}, err
		}
		files[i] = file{path, string(text), err == nil}
	}
	if !strings.Contains(files[1].text, inclusion) {
		return Project{}, notAProject(dir, names[1]+" has no "+inclusion)
	}
	p := Project{worker: files[2], backup: files[3], main: files[4]}
	if !p.embedded() && p.backup.exists && p.backup.text != p.worker.text {
		return Project{}, fmt.Errorf("%s is not tnkbridge's and differs from %s, so one would be lost: remove the one that you do not need",
			p.worker.path, filepath.Base(p.backup.path))
	}
	return p, nil
}

func notAProject(dir, reason string) error {
	return fmt.Errorf("%s is not a project that Tsuchinoko generated with a Python bridge (tnk --project): %s", dir, reason)
}

func (p Project) embedded() bool {
	return strings.HasPrefix(strings.TrimPrefix(p.worker.text, "\ufeff"), python.FileMark)
}

// Install makes text the project's worker, keeps the original, and says what it did.
func (p Project) Install(text string) (string, error) {
	switch {
	case p.worker.text == text:
		return p.worker.path + " is up to date", nil
	case p.embedded():
		return "updated " + p.worker.path, p.write(p.worker.path, text)
	}
	if err := p.write(p.backup.path, p.worker.text); err != nil {
		return "", err
	}
	outcome := fmt.Sprintf("replaced %s; the original is %s", p.worker.path, filepath.Base(p.backup.path))
	return outcome, p.write(p.worker.path, text)
}

// Restore puts the original worker back, and says what it did.
func (p Project) Restore() (string, error) {
	switch {
	case !p.backup.exists && p.embedded():
		return "", fmt.Errorf("%s is missing: generate the project again to get the original worker", p.backup.path)
	case !p.backup.exists:
		return p.worker.path + " is already the original", nil
	}
	// Written, not renamed: Cargo rebuilds only for a file that is newer than its last build.
	if err := p.write(p.worker.path, p.backup.text); err != nil {
		return "", err
	}
	return "restored " + p.worker.path, os.Remove(p.backup.path)
}

// write replaces a file wholly or not at all, and gives it the worker's permissions.
func (p Project) write(path, text string) error {
	info, err := os.Stat(p.worker.path)
	if err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".worker-*")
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
