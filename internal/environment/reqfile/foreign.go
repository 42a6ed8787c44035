package reqfile

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

// This file refuses what other tools say of where or which packages come from, since neither pip nor uv would heed it.

const (
	fromPoetry = "write a requirements.txt with `poetry export`"
	fromPDM    = "write a pylock.toml with `pdm export -f pylock`"
	fromOthers = "say the same in [tool.uv], or name a requirements.txt that has it"
)

var address = regexp.MustCompile(`://(?:[^\s'"/]*@)?([^\s'"]*[^\s'"/])`)

// foreignKeys are in a pyproject.toml. relevant returns the part of a key's TOML that matters.
var foreignKeys = []struct {
	key, remedy string
	relevant    func(text string) string
}{
	{"tool.poetry.source", fromPoetry, lines(`^url =`, true)},
	{"tool.poetry.dependencies", fromPoetry, lines(`^(python =|\[)`, false)},
	{"tool.poetry.group", fromPoetry, lines(`^source =`, true)},
	{"tool.pdm.source", fromPDM, lines(`^url =`, true)},
	{"tool.pdm.resolution", fromPDM, lines(`^(respect-source-order =|\[)`, false)},
	{"tool.rye.sources", fromOthers, lines(`^url =`, true)},
	{"tool.rye.excluded-dependencies", fromOthers, lines(`= \[\]`, false)},
	{"tool.pixi.pypi-options", fromOthers, lines(`^\[`, false)},
	{"tool.pixi.pypi-dependencies", fromOthers, lines(`^(editable =|path = '\.'|\[)`, false)},
	{"tool.hatch.envs", fromOthers, lines(hatchSource, true)},
	{"tool.pip-tools", fromOthers, lines(`^((extra.)?index.url|no.index|find.links|constraint) =`, true)},
}

const hatchSource = `^(PIP|UV)_\w*(INDEX|LINKS|CONSTRAINT|OVERRIDE|EXCLUDE)`

// foreignFiles lie beside it. A lock always matters, so it has no relevant.
var foreignFiles = []struct {
	name, remedy string
	relevant     func(text string) string
}{
	{"pylock.toml", "name that file", nil},
	{"poetry.lock", fromPoetry, nil},
	{"pdm.lock", fromPDM, nil},
	{"requirements.lock", "name that file", nil},
	{"pixi.lock", "name its environment in bridge.WithPython", nil},
	{"pdm.toml", fromPDM, lines(`^(pypi\.\S*)?url\s*=`, true)},
	{"hatch.toml", fromOthers, lines(hatchSource, true)},
}

// lines returns a function that keeps the lines which match a pattern, or those which do not.
func lines(pattern string, matching bool) func(string) string {
	return func(text string) (kept string) {
		if text == "" {
			return ""
		}
		expression := regexp.MustCompile(pattern)
		for line := range strings.Lines(text) {
			if line = strings.TrimSpace(line); line != "" && expression.MatchString(line) == matching {
				kept += line + "\n"
			}
		}
		return kept
	}
}

// refuseForeign lets a project be kept for two tools: a setting passes if uv's own files, whose text is
// known, have all of its addresses, or if it has none and uv has a lock.
func refuseForeign(t table, locked bool, known string) error {
	for _, f := range foreignKeys {
		text := f.relevant(t.only(f.key))
		addresses := address.FindAllStringSubmatch(text, -1)
		unknown := slices.ContainsFunc(addresses, func(match []string) bool { return !strings.Contains(known, match[1]) })
		if text != "" && (unknown || addresses == nil && !locked) {
			first, _, _ := strings.Cut(text, "\n")
			return fmt.Errorf("%s (%.100s) is for another tool, and would be ignored; %s", f.key, venv.Redact(first), f.remedy)
		}
	}
	return nil
}

func (r *reader) refuseForeignFiles(dir string) error {
	for _, f := range foreignFiles {
		if name := path.Join(dir, f.name); r.exists(name) {
			if text, _ := r.text(name); f.relevant == nil || f.relevant(text) != "" {
				return fmt.Errorf("the %s beside it would be ignored; %s", f.name, f.remedy)
			}
		}
	}
	return nil
}
