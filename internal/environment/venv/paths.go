package venv

import (
	"net/url"
	"path/filepath"
	"slices"
	"strings"
)

func isURL(location string) bool {
	return strings.Contains(location, "://") || strings.HasPrefix(location, "file:")
}

// RelativeURLAsPath turns a relative file: URL, as installers accept one, into a path. It leaves all else alone.
func RelativeURLAsPath(location string) string {
	rest, ok := strings.CutPrefix(location, "file:")
	for _, root := range []string{"///${PROJECT_ROOT}", "//${PROJECT_ROOT}"} {
		if below, found := strings.CutPrefix(rest, root); found {
			rest = "." + below
		}
	}
	if strings.HasPrefix(rest, "//.") {
		rest = rest[2:]
	}
	if !ok || strings.HasPrefix(rest, "/") || filepath.IsAbs(rest) {
		return location
	}
	path, suffix := SplitPath(rest)
	path, fragment, _ := strings.Cut(path, "#")
	if fragment != "" && (!strings.HasPrefix(fragment, "egg=") || strings.Contains(fragment, "&")) {
		return location // a path has no way to say a hash or a subdirectory
	}
	if unescaped, err := url.PathUnescape(path); err == nil {
		path = unescaped
	}
	return "./" + path + suffix
}

// splitLocation parts "name[extras] @ location" before the location. With no name the prefix is empty.
func splitLocation(r string) (prefix, location string) {
	if at := strings.IndexAny(r, `@:/\;`); at > 0 && r[at] == '@' {
		location = strings.TrimSpace(r[at+1:])
		return strings.TrimSuffix(r, location), location
	}
	return "", r
}

// pathAsURL mends "name @ /a/path", where pip takes only a URL.
func pathAsURL(r string) string {
	r, hashes, hashed := strings.Cut(r, " --hash=")
	if prefix, location := splitLocation(r); prefix != "" && IsPath(location) {
		path, suffix := SplitPath(location)
		extras, marker, marked := strings.Cut(suffix, ";")
		if r = strings.TrimRight(prefix, " @") + strings.TrimSpace(extras) + " @ " + fileURL(path); marked {
			r += " ;" + marker
		}
	}
	if hashed {
		return r + " --hash=" + hashes
	}
	return r
}

func fileURL(path string) string {
	path, _ = filepath.Abs(path)
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

// IsPath judges by spelling alone, so that "pandas" means the same beside a folder of that name.
func IsPath(r string) bool {
	if strings.HasPrefix(r, ".") || filepath.IsAbs(r) {
		return true
	}
	path, _ := SplitPath(r)
	if i := strings.IndexAny(path, `/\:@`); i >= 0 {
		return path[i] == '/' || path[i] == '\\'
	}
	return slices.ContainsFunc([]string{".whl", ".zip", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz"}, func(ext string) bool {
		return strings.HasSuffix(path, ext)
	})
}

// SplitPath parts a path from the "[extras]" and "; marker" after it.
func SplitPath(r string) (path, suffix string) {
	path, _, _ = strings.Cut(r, ";")
	path = strings.TrimRight(path, " ")
	if i := strings.LastIndex(path, "["); i >= 0 && strings.HasSuffix(path, "]") {
		path = path[:i]
	}
	return path, r[len(path):]
}

func absolute(r string) (string, error) {
	path, suffix := SplitPath(r)
	path, err := filepath.Abs(path)
	return path + suffix, err
}
