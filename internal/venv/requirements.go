package venv

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// normalize returns the requirements sorted, without repeats, and independent of the working directory.
func normalize(requirements []string) ([]string, error) {
	list := make([]string, len(requirements))
	for i, r := range requirements {
		var err error
		if list[i], err = normalizeOne(strings.TrimSpace(r)); err != nil {
			return nil, fmt.Errorf("requirement %q: %w", redact(r), err)
		}
	}
	slices.Sort(list)
	return slices.Compact(list), nil
}

func normalizeOne(r string) (string, error) {
	switch {
	case r == "":
		return "", errors.New("it is empty")
	case r[0] == '-':
		return "", errors.New("installer options are not accepted; set them in the installer's environment variables")
	case strings.ContainsFunc(r, unicode.IsControl):
		return "", errors.New("it holds a control character; give each requirement as a string of its own")
	case isPath(r):
		return absolute(r)
	}
	name, rest := r, ""
	if i := strings.IndexAny(r, " [(<>=!~;@"); i >= 0 {
		name, rest = r[:i], r[i:]
	}
	if strings.Contains(name, ":") {
		return r, nil // a URL
	}
	name = strings.NewReplacer("_", "-", ".", "-").Replace(strings.ToLower(name))
	if target, ok := strings.CutPrefix(strings.TrimSpace(rest), "@"); ok {
		if target = strings.TrimSpace(target); isPath(target) {
			path, err := absolute(target)
			return name + " @ " + path, err
		}
	}
	return name + rest, nil
}

// isPath judges by spelling alone, so that "pandas" means the same beside a folder of that name.
func isPath(r string) bool {
	if strings.HasPrefix(r, ".") || filepath.IsAbs(r) {
		return true
	}
	path, _ := splitPath(r)
	if i := strings.IndexAny(path, `/\:@`); i >= 0 {
		return path[i] == '/' || path[i] == '\\'
	}
	return slices.ContainsFunc([]string{".whl", ".zip", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz"}, func(ext string) bool {
		return strings.HasSuffix(path, ext)
	})
}

// splitPath parts a path from the "[extras]" and "; marker" after it.
func splitPath(r string) (path, suffix string) {
	path, _, _ = strings.Cut(r, ";")
	path = strings.TrimRight(path, " ")
	if i := strings.LastIndex(path, "["); i >= 0 && strings.HasSuffix(path, "]") {
		path = path[:i]
	}
	return path, r[len(path):]
}

func absolute(r string) (string, error) {
	path, suffix := splitPath(r)
	path, err := filepath.Abs(path)
	return path + suffix, err
}

// describe lists requirements for a message.
func describe(requirements []string) string {
	if len(requirements) == 0 {
		return "an empty environment"
	}
	shown := make([]string, len(requirements))
	for i, r := range requirements {
		shown[i] = redact(r)
	}
	return strings.Join(shown, ", ")
}

// redact hides the user and password of a URL, since messages end up in logs.
func redact(r string) string {
	scheme, rest, _ := strings.Cut(r, "://")
	authority, _, _ := strings.Cut(rest, "/")
	if i := strings.LastIndex(authority, "@"); i >= 0 {
		return scheme + "://****" + rest[i:]
	}
	return r
}
