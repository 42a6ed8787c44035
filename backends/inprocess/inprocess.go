// Package inprocess runs a bridge's worker inside this program, which trades
// isolation for latency.
//
// It loads the chosen interpreter's libpython without cgo, uses only the stable
// ABI, and runs calls on one locked thread. Python's own threads run between
// calls. Go's signal handlers, standard streams and environment are left alone.
//
// A segfault or os._exit in Python ends the program, and a call that is blocked
// in C cannot be stopped. An interpreter cannot be unloaded either: a program has
// one, which serves one bridge at a time and keeps its modules for the next.
package inprocess

import (
	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/settings"
)

// Option runs the worker in this process. The interpreter is chosen as usual, with
// its virtual environment, and must have a shared library. WithEnv, WithDir and
// WithMemoryLimit are errors, since they would change the whole program.
func Option() bridge.Option { return settings.Launcher[bridge.Option](launch) }
