package reqfile

import (
	"fmt"
	"path"
	"regexp"
	"slices"

	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

var (
	isPylock = regexp.MustCompile(`^pylock\.([^.]+\.)?toml$`).MatchString
	// lockedSource matches where a package of a uv.lock comes from.
	lockedSource = regexp.MustCompile(`source = \{ (?:editable|directory|virtual|path|registry) = "([^"]*)"`)
	// mayBeLocal reports whether requirements or settings, in TOML, may hold a relative path.
	mayBeLocal = regexp.MustCompile(`\b(path|members|find-links)\s*=|file:|@\s*\.|url\s*=\s*["']([^h]|h[^t])`).MatchString
)

// needLock takes uv's lock for the file, if there is one, and the packages that it has from paths.
func (h *handover) needLock(name string) (text string, err error) {
	if h.Locked = h.exists(name); !h.Locked {
		return "", nil
	}
	if text, err = h.need(name); err != nil {
		return "", err
	}
	h.depend(text)
	for _, source := range lockedSource.FindAllStringSubmatch(text, -1) {
		if dir := beside(name, source[1]); !isURL(source[1]) && dir != path.Dir(h.File) {
			if source[1] == "." { // the root of the workspace, which is most often no package
				dir = path.Join(dir, "pyproject.toml")
			}
			if err := h.needPackage(dir); err != nil {
				return "", err
			}
		}
	}
	return text, nil
}

// readPylock takes the standard lock file of PEP 751.
func (r *reader) readPylock(name string, extras []string) error {
	lock, err := r.table(name)
	if err != nil {
		return err
	}
	h := r.handOver(venv.Pylock, name)
	h.Locked = true
	text, err := h.need(h.File)
	if err != nil {
		return err
	}
	h.depend(text)
	for _, item := range items(lock["packages"]) {
		for _, value := range asTable(item) {
			for _, source := range items(value) {
				if local := asTable(source).text("path"); local != "" {
					if err := h.needPackage(beside(h.File, local)); err != nil {
						return err
					}
				}
			}
		}
	}
	for _, extra := range extras {
		same := func(other string) bool { return canonical(other) == canonical(extra) }
		switch groups := append(lock.texts("dependency-groups"), lock.texts("default-groups")...); {
		case slices.ContainsFunc(lock.texts("extras"), same):
			h.Extras = append(h.Extras, canonical(extra))
		case slices.ContainsFunc(groups, same):
			h.Groups = append(h.Groups, canonical(extra))
		default:
			return fmt.Errorf("%s: %w", name, noSuchExtra(extra, append(lock.texts("extras"), groups...)))
		}
	}
	if err := h.findSettings(path.Dir(h.File)); err != nil {
		return err
	}
	h.finish()
	return r.requirePython(name, lock.text("requires-python"))
}
