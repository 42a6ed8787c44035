package reqfile

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

// A pyproject is the parts of a pyproject.toml that say what to install.
type pyproject struct {
	Project *struct {
		Name         string
		Dependencies []string
		Extras       map[string][]string `toml:"optional-dependencies"`
		Dynamic      []string
	}
	Groups map[string][]any `toml:"dependency-groups"`
	Tool   struct {
		Setuptools struct {
			Dynamic struct{ Dependencies struct{ File any } }
		}
	}
}

// A project is a pyproject.toml that is being read.
type project struct {
	*reader
	pyproject
	name  string
	added []string // extras, which may name each other in a circle
}

func (r *reader) readProject(name string, extras []string) error {
	text, err := r.text(name)
	if err != nil {
		return err
	}
	p := &project{reader: r, name: name}
	var whole table
	if err := unmarshal(name, text, 0, &whole, &p.pyproject); err != nil {
		return err
	}
	if err := r.requirePython(name, whole.text("project.requires-python")); err != nil {
		return err
	}
	done, err := p.handOver(whole, extras)
	if err == nil && !done {
		if err = p.read(extras); err == nil {
			err = r.obeySettings(name)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// read lists the requirements of a project that has nothing of uv's, so that pip can install it too.
func (p *project) read(extras []string) error {
	var err error
	switch {
	case p.Project == nil && len(extras) == 0:
		err = errors.New("it has no [project] table")
	case p.Project == nil:
	case slices.Contains(p.Project.Dynamic, "dependencies"):
		err = p.addDynamic()
	default:
		err = p.add(p.Project.Dependencies...)
	}
	for i := 0; i < len(extras) && err == nil; i++ {
		err = p.addExtra(extras[i])
	}
	return err
}

func (p *project) addDynamic() error {
	declared := p.Tool.Setuptools.Dynamic.Dependencies.File
	files, ok := declared.([]any)
	if !ok {
		files = []any{declared}
	}
	for _, file := range files {
		name, ok := file.(string)
		if !ok {
			return errors.New("its dependencies are dynamic, so only a build can tell them; install its folder as a package")
		}
		if err := p.readList(beside(p.name, name), false); err != nil {
			return err
		}
	}
	return nil
}

func (p *project) add(requirements ...string) error {
	for _, text := range requirements {
		if err := p.addOne(strings.TrimSpace(text)); err != nil {
			return fmt.Errorf("%.200q: %w", venv.Redact(text), err)
		}
	}
	return nil
}

// addOne sees to the names that an index would resolve to somebody else's package.
func (p *project) addOne(text string) error {
	parts := named.FindStringSubmatch(text)
	if parts == nil {
		return errNoRequirement
	}
	if p.Project != nil && canonical(parts[1]) == canonical(p.Project.Name) {
		if strings.Contains(parts[3], ";") {
			return errors.New("a marker on the project's own extras is not supported")
		}
		for extra := range strings.FieldsFuncSeq(parts[2], func(r rune) bool { return r == ',' || r == ' ' }) {
			if err := p.addExtra(extra); err != nil {
				return err
			}
		}
		return nil
	}
	text, err := p.requirement(p.name, text)
	p.list = append(p.list, text)
	return err
}

// addExtra adds the optional dependencies of that name, or else the dependency group.
func (p *project) addExtra(name string) error {
	var extras map[string][]string
	if p.Project != nil {
		extras = p.Project.Extras
	}
	if list, ok := lookUp(extras, name); ok {
		if slices.Contains(p.added, canonical(name)) {
			return nil
		}
		p.added = append(p.added, canonical(name))
		return p.add(list...)
	}
	if _, ok := lookUp(p.Groups, name); ok {
		return p.addGroup(name)
	}
	return p.noSuchExtra(name)
}

func (p *project) noSuchExtra(name string) error {
	known := slices.Sorted(maps.Keys(p.Groups))
	if p.Project != nil {
		known = append(slices.Sorted(maps.Keys(p.Project.Extras)), known...)
	}
	return noSuchExtra(name, known)
}

func noSuchExtra(name string, known []string) error {
	return fmt.Errorf("it has no extra or dependency group %q, only %q", name, known)
}

func (p *project) addGroup(name string) error {
	list, ok := lookUp(p.Groups, name)
	if !ok {
		return fmt.Errorf("it has no dependency group %q", name)
	}
	return p.within("the group "+canonical(name), func() (err error) {
		for i := 0; i < len(list) && err == nil; i++ {
			if text, ok := list[i].(string); ok {
				err = p.add(text)
			} else if included := asTable(list[i]).text("include-group"); included != "" {
				err = p.addGroup(included)
			} else {
				err = fmt.Errorf("item %d of the group %s is neither a requirement nor an include-group", i+1, name)
			}
		}
		return err
	})
}

var separators = regexp.MustCompile(`[-_.]+`)

// canonical is equal for the spellings of one package, extra or group.
func canonical(name string) string {
	return separators.ReplaceAllString(strings.ToLower(strings.TrimSpace(name)), "-")
}

func lookUp[T any](values map[string]T, name string) (value T, ok bool) {
	for key, value := range values {
		if canonical(key) == canonical(name) {
			return value, true
		}
	}
	return value, false
}
