package venv

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
)

// labelFile, in an environment, says what was asked for.
const labelFile = "tnkbridge.txt"

// isSlot recognises what key returns. The cache may be a folder that holds the user's own files too.
func isSlot(name string) bool {
	version, sum, _ := strings.Cut(name, "-")
	return strings.HasPrefix(version, "3.") && len(sum) == 20 && strings.Trim(sum, "0123456789abcdef") == ""
}

// Cached describes an environment in the cache.
type Cached struct {
	Path         string    `json:"path"`
	Python       string    `json:"python"`
	Requirements string    `json:"requirements"`
	Bytes        int64     `json:"bytes"`
	Modified     time.Time `json:"modified"`
	Ready        bool      `json:"ready"` // if not, it is being built, was cut short, or has lost its interpreter
}

// List describes the environments in the cache.
func List() ([]Cached, error) {
	slots, err := slots()
	list := []Cached{}
	for _, slot := range slots {
		ready, ok := finished(slot)
		version, _, _ := strings.Cut(filepath.Base(slot), "-")
		for _, env := range attempts(slot) {
			label, _ := os.ReadFile(filepath.Join(env, labelFile))
			c := Cached{Path: env, Python: version, Requirements: string(label), Ready: ok && env == ready}
			if info, err := os.Stat(env); err == nil {
				c.Modified = info.ModTime()
			}
			_ = filepath.WalkDir(env, func(_ string, entry fs.DirEntry, err error) error {
				if err == nil && entry.Type().IsRegular() {
					if info, err := entry.Info(); err == nil {
						c.Bytes += info.Size()
					}
				}
				return nil
			})
			list = append(list, c)
		}
	}
	return list, err
}

// Clear removes the environments in the cache, except those that are being built, and counts both kinds.
func Clear() (removed, building int, err error) {
	slots, err := slots()
	for _, slot := range slots {
		if len(attempts(slot)) == 0 {
			continue
		}
		switch cleared, slotErr := clearSlot(slot); {
		case slotErr != nil:
			err = errors.Join(err, slotErr)
		case cleared:
			removed++
		default:
			building++
		}
	}
	return removed, building, err
}

func clearSlot(slot string) (bool, error) {
	file, err := os.OpenFile(filepath.Join(slot, "lock"), os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return false, err
	}
	defer file.Close()
	if locked, err := tryLock(file); !locked {
		return false, err
	}
	// The marker goes first, so that nobody is given what is half removed.
	for _, path := range append([]string{filepath.Join(slot, readyFile)}, attempts(slot)...) {
		if err := os.RemoveAll(path); err != nil {
			return false, err
		}
	}
	return true, nil
}

func slots() ([]string, error) {
	root, err := cachedir.Path("venvs")
	if err != nil {
		return nil, err
	}
	return cachedir.Matching(root, isSlot)
}

func attempts(slot string) []string {
	paths, _ := cachedir.Matching(slot, func(name string) bool { return strings.HasPrefix(name, attemptPrefix) })
	return paths
}
