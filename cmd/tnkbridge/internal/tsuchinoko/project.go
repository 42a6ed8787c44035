// Package tsuchinoko replaces the Python worker in a Rust project that Tsuchinoko generated.
package tsuchinoko

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tnkbridge/tnkbridge/python"
)

// inclusion is how the generated bridge takes in its worker.
const inclusion = `include_str!("python/worker.py")`

// A Project is a generated project, as it was when it was opened.
type Project struct {
	worker, protocol replaceable
	main             file
}

// Open reads the project in dir, and refuses any other folder.
func Open(dir string) (Project, error) {
	if info, err := os.Stat(dir); err != nil {
		return Project{}, err
	} else if !info.IsDir() {
		return Project{}, notAProject(dir, "it is not a folder")
	}
	names := [...]string{
		"Cargo.toml", "src/bridge/mod.rs", "src/bridge/python/worker.py",
		"src/bridge/python/worker.py.orig", "src/bridge/protocol.rs", "src/bridge/protocol.rs.orig", "src/main.rs",
	}
	const required = 3
	var files [len(names)]file
	for i, name := range names {
		var err error
		if files[i], err = read(filepath.Join(dir, filepath.FromSlash(name))); err != nil {
			return Project{}, err
		}
		if i < required && !files[i].exists {
			return Project{}, notAProject(dir, "it has no "+name)
		}
	}
	if !strings.Contains(files[1].text, inclusion) {
		return Project{}, notAProject(dir, names[1]+" has no "+inclusion)
	}
	p := Project{
		worker:   replaceable{files[2], files[3], python.FileMark},
		protocol: replaceable{files[4], files[5], strings.TrimSpace(rustMark)},
		main:     files[6],
	}
	return p, errors.Join(p.worker.check(), p.protocol.check())
}

func notAProject(dir, reason string) error {
	return fmt.Errorf("%s is not a project that Tsuchinoko generated with a Python bridge (tnk --project): %s", dir, reason)
}

// Install makes text the project's worker, lets its handles be scalars, keeps the originals, and says what it did.
func (p Project) Install(text string) (string, error) {
	outcome, err := p.worker.replace(text)
	if err != nil || !p.protocol.exists || (p.protocol.isOurs() && !p.protocol.backup.exists) {
		return outcome, err
	}
	rust, ok := withScalars(p.protocol.original())
	if !ok {
		return outcome + "\n" + p.protocol.path + " is not that of Tsuchinoko 1.7, and stays as it is:" +
			" an array of one element, or an integer beyond 64 bits, cannot be compared or converted in Rust", nil
	}
	more, err := p.protocol.replace(rust)
	return outcome + "\n" + more, err
}

// Restore puts the originals back, and says what it did.
func (p Project) Restore() (string, error) {
	outcome, err := p.worker.restore()
	if err != nil || !p.protocol.exists {
		return outcome, err
	}
	more, err := p.protocol.restore()
	return outcome + "\n" + more, err
}
