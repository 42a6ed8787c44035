package config

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Locate returns the absolute path of a library's file. It tries the library's
// own path, and then its bare name in the configuration's folder, in each search
// path and in each of NYASH_PLUGIN_PATHS.
func (f *File) Locate(lib Library) (string, error) {
	dir, base := filepath.Split(filepath.FromSlash(strings.ReplaceAll(lib.Path, `\`, "/")))
	dirs := slices.Concat([]string{cmp.Or(dir, "."), "."}, f.SearchPaths, filepath.SplitList(os.Getenv("NYASH_PLUGIN_PATHS")))
	dirs = slices.Compact(dirs)
	names := spellings(base, runtime.GOOS)
	for _, dir := range dirs {
		for _, folder := range f.anchored(dir) {
			for _, name := range names {
				if path := filepath.Join(folder, name); isFile(path) {
					return filepath.Abs(path)
				}
			}
		}
	}
	return "", fmt.Errorf("%s is in none of %s: %w", names[0], strings.Join(dirs, ", "), os.ErrNotExist)
}

// spellings returns the names that a library's file may have on a platform, the likeliest first.
func spellings(name, goos string) []string {
	stem := name
	if slices.Contains([]string{".so", ".dylib", ".dll"}, filepath.Ext(name)) {
		stem = strings.TrimSuffix(name, filepath.Ext(name))
	}
	extension := cmp.Or(map[string]string{"darwin": ".dylib", "windows": ".dll"}[goos], ".so")
	other, hadPrefix := strings.CutPrefix(stem, "lib")
	if !hadPrefix {
		other = "lib" + stem
	}
	if stem == name { // as in libm.so.6
		return []string{stem + extension, other + extension, name}
	}
	return []string{stem + extension, other + extension}
}

// anchored returns what a path may mean, with ~ and wildcards expanded. A
// relative one counts from the file's folder, then from the working directory,
// and then from the Cargo workspace that the folder belongs to.
func (f *File) anchored(path string) (paths []string) {
	if rest, ok := strings.CutPrefix(path, "~"); ok && (rest == "" || os.IsPathSeparator(rest[0])) {
		if home, err := os.UserHomeDir(); err == nil {
			path = filepath.Join(home, rest)
		}
	}
	bases := []string{filepath.Dir(f.Path), "."}
	if filepath.IsAbs(path) {
		bases = []string{""}
	} else if f.workspace != "" {
		bases = append(bases, f.workspace)
	}
	for _, base := range bases {
		paths = append(paths, filepath.Join(base, path))
		if strings.ContainsAny(path, "*?") {
			matches, _ := filepath.Glob(filepath.Join(literal.Replace(base), path))
			paths = append(paths, matches...)
		}
	}
	return paths
}

// literal keeps the characters of a folder's name from acting as wildcards.
var literal = strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]")

// crateLibrary returns where Cargo puts the library of the crate that has a manifest.
func crateLibrary(manifest string) string {
	path, _ := filepath.Abs(manifest)
	return "target/release/lib" + strings.ReplaceAll(filepath.Base(filepath.Dir(path)), "-", "_") + ".so"
}

// cargoWorkspace returns the root of the workspace that a crate's folder is in, or "".
// Cargo builds all of a workspace's libraries under that root.
func cargoWorkspace(crate string) string {
	dir, err := filepath.Abs(crate)
	if err != nil || !isFile(filepath.Join(dir, "Cargo.toml")) {
		return ""
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if manifest, err := read(filepath.Join(dir, "Cargo.toml")); err == nil && manifest.has("workspace") {
			return dir
		}
	}
	return ""
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func firstFile(paths []string) (string, bool) {
	if i := slices.IndexFunc(paths, isFile); i >= 0 {
		return paths[i], true
	}
	return "", false
}
