package pyfind

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
)

var (
	errUnset     = errors.New("not set")
	errNoDotVenv = errors.New("none in the working directory or above")
)

// named resolves a path, a command name or an environment's folder. A command wins over a folder of the same name,
// so that "python" does not mean a project's python/ folder.
func named(name string) (string, error) {
	path, err := executable(name)
	if err != nil && isDir(name) {
		return inFolder(name)
	}
	return path, err
}

func inActivated(dir string) (string, error) {
	if dir == "" {
		return "", errUnset
	}
	return inFolder(dir)
}

// inFolder finds the interpreter of a virtual environment, a conda environment or an installation.
func inFolder(dir string) (string, error) {
	layouts := []string{"bin/python3", "bin/python"}
	if runtime.GOOS == "windows" {
		layouts = []string{`Scripts\python.exe`, "python.exe", `bin\python.exe`}
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	why := fmt.Errorf("%s holds no %s", dir, strings.Join(layouts, " or "))
	for _, layout := range layouts {
		file := filepath.Join(dir, layout)
		path, err := executable(file)
		if err == nil {
			return path, nil
		}
		if _, statErr := os.Lstat(file); statErr == nil {
			why = err
		}
	}
	return "", why
}

// executable returns the absolute path of a command on PATH, or of a file that may be executed.
func executable(name string) (string, error) {
	path, err := exec.LookPath(name)
	switch {
	case err == nil:
		return filepath.Abs(path)
	case errors.Is(err, exec.ErrNotFound) && filepath.Base(name) == name:
		return "", fmt.Errorf("no command %s", name)
	case errors.Is(err, fs.ErrPermission):
		return "", fmt.Errorf("%s may not be executed", name)
	case errors.Is(err, fs.ErrNotExist):
		if target, err := os.Readlink(name); err == nil {
			return "", fmt.Errorf("%s is a broken link to %s", name, target)
		}
		return "", fmt.Errorf("%s does not exist", name)
	}
	return "", err
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
