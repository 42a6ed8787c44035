// Package requirements runs the worker in an environment that a project's own files
// describe: a requirements.txt, a pyproject.toml and its uv.lock, a pylock.toml or a script.
//
//	py, err := bridge.Start(ctx, requirements.File("pyproject.toml", "plots"))
//
// As with [bridge.WithPackages], the environment is built once, and cached until what
// the files ask for changes. It is a package of its own so that other programs do not
// link a TOML parser.
package requirements

import (
	"errors"
	"io/fs"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/environment/reqfile"
	"github.com/tnkbridge/tnkbridge/internal/settings"
)

// File reads a pylock.toml, a pyproject.toml if the name otherwise ends in .toml, a script
// with the metadata of PEP 723, or else a file in pip's format. Of a project it takes the
// dependencies, and the optional dependencies or dependency groups that extras name, but
// not the project itself.
//
// A lock or settings of uv's are obeyed, by a uv that is installed into the cache if
// none is on PATH. Another tool's, and a lock that is out of date, are errors. An error
// fails the start.
func File(path string, extras ...string) bridge.Option {
	return option(reqfile.Read(nil, path, extras))
}

// FS is [File] for a file in fsys, such as one that is embedded in the program. Its lock
// and its settings must be in fsys too.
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
