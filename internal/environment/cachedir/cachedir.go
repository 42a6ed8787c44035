// Package cachedir locates the folder where tnkbridge keeps what it can rebuild.
package cachedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Path joins elem to the cache folder, which is TNKBRIDGE_CACHE or else "tnkbridge" in the user's cache.
// The result is absolute. Nothing is created.
func Path(elem ...string) (string, error) {
	root := os.Getenv("TNKBRIDGE_CACHE")
	if root == "" {
		user, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("no cache folder: %w; set TNKBRIDGE_CACHE to one", err)
		}
		root = filepath.Join(user, "tnkbridge")
	}
	root, err := filepath.Abs(root)
	if err != nil {
		return "", fmt.Errorf("locate the cache folder: %w", err)
	}
	return filepath.Join(root, filepath.Join(elem...)), nil
}

// Matching returns the paths of what is in a folder and has a name that matches. A missing folder is empty.
func Matching(folder string, matches func(name string) bool) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var paths []string
	for _, entry := range entries {
		if matches(entry.Name()) {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths, err
}
