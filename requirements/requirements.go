// Package requirements runs the worker in an environment that a requirements.txt
// or a pyproject.toml describes.
//
//	py, err := bridge.Start(ctx, requirements.File("pyproject.toml", "plots"))
//
// It is [bridge.WithPackages] with the file's requirements, so the environment is
// built once and cached until they change. It is a package of its own so that
// other programs do not link a TOML parser.
package requirements

import (
	"errors"
	"io/fs"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/environment/reqfile"
	"github.com/tnkbridge/tnkbridge/internal/settings"
)

// File reads a file in pip's format, or a pyproject.toml if its name ends in .toml.
// Of a project it takes the dependencies, and the optional dependencies or dependency
// groups that extras name, but not the project itself. An error fails the start.
func File(path string, extras ...string) bridge.Option {
	return option(reqfile.Read(nil, path, extras))
}

// FS is [File] for a file in fsys, such as one that is embedded in the program.
func FS(fsys fs.FS, name string, extras ...string) bridge.Option {
	if fsys == nil {
		return option(nil, errors.New("requirements: the file system is nil"))
	}
	return option(reqfile.Read(fsys, name, extras))
}

func option(list []string, err error) bridge.Option {
	if err != nil {
		return settings.Failure[bridge.Option](err)
	}
	return bridge.WithPackages(list...)
}
