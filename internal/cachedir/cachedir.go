// Package cachedir locates the folder where tnkbridge keeps what it can rebuild.
package cachedir

import (
	"fmt"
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
