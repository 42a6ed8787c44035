// Package sandbox confines a bridge's workers, so that they can run code that you
// do not trust. It needs Linux 6.12 or later, and no privileges.
//
// A confined worker and its children can read only Python, its packages, the import
// path and the system's libraries, and write only a temporary folder of their own.
// They have no network and none of the program's environment variables, cannot
// reach other processes, and have limits on what they use.
// docs/sandbox.md says what is not protected.
package sandbox

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/settings"
)

// Config says what a confined worker may use. A zero field keeps its default.
type Config struct {
	// Read are files and folders that it may read too, and Write those that it may
	// read and change. A folder includes all that is below it. Each must exist.
	Read, Write []string
	// Network allows TCP and UDP, to any address, the machine's own included.
	Network bool

	// Memory bounds the bytes of a worker and its children together. The default is 4 GiB.
	Memory int64
	// Processes bounds a worker's processes and threads. The default is 256, or 8 for each core if that is more.
	Processes int
	// FileSize bounds the bytes of each file that is written. The default is 1 GiB.
	FileSize int64
	// OpenFiles bounds the descriptors of each process. The default is 1024.
	OpenFiles int
	// Output bounds the bytes that a worker prints; the rest is dropped. The default is 64 MiB.
	Output int64
}

// Option confines each worker before any of your code runs in it. If the system or
// the back end cannot give all of the confinement, the start fails and says what is missing.
//
// Workers are forked. For a pool that gives each call or session a fresh one, add
// [bridge.WithPreload] and set MaxCalls to 1 in its [bridge.PoolConfig].
func Option(config Config) bridge.Option {
	if err := config.complete(); err != nil {
		return settings.Failure[bridge.Option](fmt.Errorf("sandbox: %w", err))
	}
	return settings.Option[bridge.Option](func(s *settings.Settings) {
		s.Sandbox, s.MostShared = newSandbox(config), config.Memory/4
	})
}

// complete fills in the defaults, and checks what can be checked before a start.
func (c *Config) complete() (err error) {
	c.Memory = cmp.Or(c.Memory, 4<<30)
	c.Processes = cmp.Or(c.Processes, max(256, 8*runtime.NumCPU()))
	c.FileSize = cmp.Or(c.FileSize, 1<<30)
	c.OpenFiles = cmp.Or(c.OpenFiles, 1024)
	c.Output = cmp.Or(c.Output, 64<<20)
	for _, limit := range []struct {
		name       string
		got, least int64
	}{
		{"Memory", c.Memory, 64 << 20}, {"Processes", int64(c.Processes), 2}, {"FileSize", c.FileSize, 1},
		{"OpenFiles", int64(c.OpenFiles), 32}, {"Output", c.Output, 1},
	} {
		if limit.got < limit.least {
			return fmt.Errorf("%s must be at least %d, got %d", limit.name, limit.least, limit.got)
		}
	}
	if c.Read, err = resolve("Read", c.Read); err != nil {
		return err
	}
	if c.Write, err = resolve("Write", c.Write); err != nil {
		return err
	}
	return supported()
}

// resolve returns the paths as the kernel names them.
func resolve(field string, paths []string) (resolved []string, _ error) {
	for _, path := range paths {
		_, err := os.Stat(path) // "" would otherwise mean the working directory
		if err == nil {
			path, err = filepath.Abs(path)
		}
		if err == nil {
			path, err = filepath.EvalSymlinks(path)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", field, err)
		}
		resolved = append(resolved, path)
	}
	return resolved, nil
}
