//go:build linux && (amd64 || arm64)

package sandbox

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

func temporaryFolder(in string) (string, error) {
	folder, err := os.MkdirTemp(in, "tnkbridge-")
	if err != nil {
		return "", fmt.Errorf("sandbox: make a temporary folder: %w", err)
	}
	if folder, err = filepath.Abs(folder); err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(folder)
}

// isBelow reports whether a resolved path is one of the folders, or lies in one.
func isBelow(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool {
		return strings.HasPrefix(path+"/", strings.TrimSuffix(folder, "/")+"/")
	})
}

// removeAll is os.RemoveAll for a folder that nobody uses any more, but that may
// have been made hard to remove. It moves folders up instead of descending into them.
func removeAll(root string) {
	_ = os.Chmod(root, 0o700)
	heap, err := os.MkdirTemp(filepath.Dir(root), "tnkbridge-")
	if err != nil || os.Rename(root, filepath.Join(heap, "0")) != nil {
		_ = os.Remove(heap)
		_ = os.RemoveAll(root) // the disk is full, perhaps
		return
	}
	for next, moved := 0, 1; next < moved; next++ {
		folder := filepath.Join(heap, strconv.Itoa(next))
		if dir, err := os.Open(folder); err == nil {
			for entries, _ := dir.ReadDir(1024); len(entries) > 0; entries, _ = dir.ReadDir(1024) {
				for _, entry := range entries {
					if path := filepath.Join(folder, entry.Name()); os.Remove(path) != nil && entry.IsDir() {
						_ = os.Chmod(path, 0o700)
						_ = os.Rename(path, filepath.Join(heap, strconv.Itoa(moved)))
						moved++
					}
				}
			}
			dir.Close()
		}
		_ = os.Remove(folder)
	}
	_ = os.Remove(heap)
}
