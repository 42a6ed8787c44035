package venv

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// normalize returns the requirements sorted, without repeats, and independent of the working directory.
// Options come last, in their own order, which ranks the indexes.
func normalize(requirements []string) ([]string, error) {
	var list, flags []string
	for _, r := range requirements {
		switch entry, err := normalizeOne(strings.TrimSpace(r)); {
		case err != nil:
			return nil, fmt.Errorf("requirement %q: %w", Redact(r), err)
		case strings.HasPrefix(entry, Python): // it changes nothing that is installed
		case entry[0] == '-':
			flags = append(flags, entry)
		default:
			list = append(list, entry)
		}
	}
	slices.Sort(list)
	return append(slices.Compact(list), flags...), nil
}

func normalizeOne(r string) (string, error) {
	switch r = RelativeURLAsPath(r); {
	case isProject(r), strings.HasPrefix(r, Python):
		return r, nil
	case r == "":
		return "", errors.New("it is empty")
	case strings.ContainsFunc(r, unicode.IsControl):
		return "", errors.New("it holds a control character; give each requirement as a string of its own")
	case r[0] == '-':
		return normalizeOption(r)
	case IsPath(r):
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
	if prefix, location := splitLocation(name + rest); prefix != "" {
		if location = RelativeURLAsPath(location); IsPath(location) {
			path, err := absolute(location)
			return strings.TrimRight(prefix, " @") + " @ " + path, err
		}
	}
	return name + rest, nil
}

// describe lists requirements for a message.
func describe(requirements []string) string {
	const most = 8
	var shown []string
	for _, r := range requirements {
		if _, name, _, ok := splitProject(r); ok {
			shown = slices.Insert(shown, 0, name)
		} else if isWanted(r) {
			r, _, _ = strings.Cut(r, " --hash=")
			shown = append(shown, Redact(r))
		}
	}
	switch {
	case len(shown) == 0:
		return "an empty environment"
	case len(shown) > most:
		return fmt.Sprintf("%s and %d more", strings.Join(shown[:most-1], ", "), len(shown)-most+1)
	}
	return strings.Join(shown, ", ")
}

// Redact hides the user and password of each URL, since messages end up in logs.
func Redact(r string) string {
	parts := strings.Split(r, "://")
	for n, rest := range parts[1:] {
		authority, _, _ := strings.Cut(rest, "/")
		if i := strings.LastIndex(authority, "@"); i >= 0 {
			parts[n+1] = "****" + rest[i:]
		}
	}
	return strings.Join(parts, "://")
}
