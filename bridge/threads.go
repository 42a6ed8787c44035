package bridge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/settings"
)

// sharedPrefix begins the id of a session whose calls may run on any of the worker's threads.
const sharedPrefix = "*"

// WithThreads lets up to n ordinary calls run at once in each worker, on threads,
// which helps where they wait or release the GIL. The default is 1, with which
// they run in order on the main thread. Start hooks always do.
//
// A [Session] keeps to one thread, as does a loop over an iterator. A cancelled
// call that will not stop keeps its thread, and the worker is killed only once
// all n are held so.
func WithThreads(n int) Option {
	if n < 0 {
		return settings.Failure[Option](fmt.Errorf("bridge: WithThreads takes a positive number: got %d", n))
	}
	return func(c *config) {
		c.Worker.Flags = slices.DeleteFunc(c.Worker.Flags, func(flag string) bool { return strings.HasPrefix(flag, "--threads=") })
		if n > 1 {
			c.Worker.Flags = append(c.Worker.Flags, fmt.Sprint("--threads=", n))
		}
	}
}

func (l *link) hasThreads() bool { return slices.Contains(l.info.Features, "threads") }
