// Package standalone brings CPython 3.14 inside the binary, so that a program runs where no Python is installed.
//
//	py, err := bridge.Start(ctx, standalone.Option(), bridge.WithPackages("pandas"))
//
// It builds for Linux with glibc and for macOS, on amd64 and arm64, and for Windows on amd64.
// It is a module of its own so that other programs do not download the interpreters.
package standalone

import (
	"context"
	"os"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/standalone/internal/cpython"
	"github.com/tnkbridge/tnkbridge/worker"
)

// chosen stands for the interpreter until its path is known.
const chosen = "(standalone)"

// Option runs the worker on the CPython in the binary, whatever is installed. The first start
// extracts it into the user's cache and compiles its standard library, with progress on stderr.
// Of this option and [bridge.WithPython], the later one holds.
func Option() bridge.Option {
	return settings.Option[bridge.Option](func(s *settings.Settings) {
		s.Worker.Python, s.Prepare = chosen, prepare
	})
}

func prepare(ctx context.Context, config *worker.Config) (err error) {
	if config.Python != chosen {
		return nil
	}
	if os.Getenv("PYTHONHOME") != "" { // it is another Python's
		config.Env = append([]string{"PYTHONHOME="}, config.Env...)
	}
	config.Python, err = cpython.Ensure(ctx, config.Stderr)
	return err
}
