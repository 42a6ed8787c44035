package venv

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/slot"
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
	for _, s := range slots {
		ready, ok := s.Ready()
		version, _, _ := strings.Cut(filepath.Base(s.Dir), "-")
		for _, env := range s.Attempts() {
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

// Clear removes the environments and the extracted interpreters in the cache, except those
// that are being built, and counts both kinds.
func Clear() (removed, building int, err error) {
	slots, err := slots()
	if root, rootErr := cachedir.Path("pythons"); rootErr == nil {
		dirs, _ := cachedir.Matching(root, func(name string) bool { return strings.HasPrefix(name, runtime.GOOS+"-"+runtime.GOARCH+"-") })
		for _, dir := range dirs {
			slots = append(slots, slot.Slot{Dir: dir})
		}
	}
	for _, s := range slots {
		if len(s.Attempts()) == 0 {
			continue
		}
		switch cleared, slotErr := s.Clear(); {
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

func slots() (list []slot.Slot, err error) {
	root, err := cachedir.Path("venvs")
	if err != nil {
		return nil, err
	}
	dirs, err := cachedir.Matching(root, isSlot)
	for _, dir := range dirs {
		list = append(list, slotAt(dir))
	}
	return list, err
}
