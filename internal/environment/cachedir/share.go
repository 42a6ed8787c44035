package cachedir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Share lets every user read some trees in the cache, whatever the umask was. It opens the
// folders that lead to them from the cache's own, and none above that.
func Share(trees ...string) error {
	root, err := Path()
	if err != nil || runtime.GOOS == "windows" {
		return err
	}
	for _, tree := range trees {
		for dir := filepath.Dir(tree); err == nil && strings.HasPrefix(dir, root) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			err = open(dir)
		}
		err = errors.Join(err, filepath.WalkDir(tree, func(path string, _ fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			return open(path)
		}))
	}
	return err
}

// open is chmod a+rX, except that it follows no link.
func open(path string) error {
	info, err := os.Lstat(path)
	if err != nil || info.Mode()&fs.ModeSymlink != 0 {
		return err
	}
	mode := info.Mode() | 0o444
	if mode&0o100 != 0 {
		mode |= 0o111
	}
	if mode == info.Mode() {
		return nil
	}
	return os.Chmod(path, mode)
}

// ClosedAbove returns a folder above path that other users may not enter, or "" if there is none.
func ClosedAbove(path string) string {
	for dir := filepath.Dir(path); dir != path && runtime.GOOS != "windows"; path, dir = dir, filepath.Dir(dir) {
		if info, err := os.Stat(dir); err == nil && info.Mode()&0o001 == 0 {
			return dir
		}
	}
	return ""
}
