// Package slot fills a folder of the cache once, however many programs want it and wherever one is cut short.
//
//	<slot>/lock       locked by the one program that is building
//	<slot>/env-<id>/  one attempt
//	<slot>/ready      names the attempt that finished; written last, and atomically
//
// Each attempt has a folder of its own because the lock dies with its holder while an installer or its children may
// not: what such an orphan goes on writing lands where nobody looks.
package slot

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
)

const (
	lockFile      = "lock"
	readyFile     = "ready"
	attemptPrefix = "env-"
)

// A Slot is the place of one thing in the cache.
type Slot struct {
	Dir   string
	Needs []string // paths in an attempt, without which it has to be made again
}

// Ready returns the folder of the attempt that finished, if it is still intact. It takes no lock and writes nothing.
func (s Slot) Ready() (dir string, ok bool) {
	name, err := os.ReadFile(filepath.Join(s.Dir, readyFile))
	if err != nil {
		return "", false
	}
	dir = filepath.Join(s.Dir, string(name))
	return dir, s.intact(dir) == nil
}

// Build has fill make an attempt in an empty folder, unless another program finishes one first.
// It calls waiting once if it has to wait for that program.
func (s Slot) Build(ctx context.Context, waiting func(), fill func(dir string) error) (string, error) {
	if err := os.MkdirAll(s.Dir, 0o755); err != nil {
		return "", fmt.Errorf("%w; set TNKBRIDGE_CACHE to a writable folder", err)
	}
	unlock, err := lock(ctx, filepath.Join(s.Dir, lockFile), waiting)
	if err != nil {
		return "", err
	}
	defer unlock()
	if dir, ok := s.Ready(); ok {
		return dir, nil
	}
	defer s.sweep()

	dir := filepath.Join(s.Dir, fmt.Sprintf("%s%x", attemptPrefix, time.Now().UnixNano()))
	if err := os.Mkdir(dir, 0o755); err != nil {
		return "", err
	}
	if err := fill(dir); err != nil {
		return "", err
	}
	if err := s.intact(dir); err != nil {
		return "", fmt.Errorf("the result is incomplete: %w", err)
	}
	draft := filepath.Join(dir, readyFile)
	if err := os.WriteFile(draft, []byte(filepath.Base(dir)), 0o644); err != nil {
		return "", err
	}
	return dir, os.Rename(draft, filepath.Join(s.Dir, readyFile))
}

func (s Slot) intact(dir string) error {
	for _, path := range s.Needs {
		if _, err := os.Stat(filepath.Join(dir, path)); err != nil {
			return err
		}
	}
	return nil
}

// sweep removes every attempt but the finished one. The caller holds the lock. What cannot be removed only takes space.
func (s Slot) sweep() {
	keep, ok := s.Ready()
	for _, dir := range s.Attempts() {
		if !ok || dir != keep {
			_ = os.RemoveAll(dir)
		}
	}
}

// Attempts lists the folders of the attempts, finished or not.
func (s Slot) Attempts() []string {
	paths, _ := cachedir.Matching(s.Dir, func(name string) bool { return strings.HasPrefix(name, attemptPrefix) })
	return paths
}

// Clear empties the slot, unless it is being built.
func (s Slot) Clear() (cleared bool, err error) {
	file, err := os.OpenFile(filepath.Join(s.Dir, lockFile), os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return false, err
	}
	defer file.Close()
	if locked, err := tryLock(file); !locked {
		return false, err
	}
	// The marker goes first, so that nobody is given what is half removed.
	for _, path := range append([]string{filepath.Join(s.Dir, readyFile)}, s.Attempts()...) {
		if err := os.RemoveAll(path); err != nil {
			return false, err
		}
	}
	return true, nil
}
