package reqfile

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"unicode"

	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

var (
	comment  = regexp.MustCompile(`(^|\s)#.*`)
	variable = regexp.MustCompile(`\$\{[A-Z0-9_]+\}`)
	hash     = regexp.MustCompile(`\s--hash[= ]\s*(\S+)`)
	word     = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
	// named splits a requirement into its name, its extras and the rest.
	named = regexp.MustCompile(`^([A-Za-z0-9][A-Za-z0-9._-]*)\s*(?:\[([^\]]*)\])?\s*((?:[(<>;@]|[=!~]=).*)?$`)
	isURL = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*://|file:)`).MatchString

	errNoRequirement = errors.New("it is not a requirement, such as pandas or pandas==2.2.3")

	shortOptions = map[string]string{
		"-r": "--requirement", "-c": "--constraint", "-e": "--editable", "-i": "--index-url", "-f": "--find-links",
	}
)

// readList reads pip's format.
func (r *reader) readList(name string, constrains bool) error {
	text, err := r.text(name)
	if err != nil {
		return err
	}
	return r.within(name, func() error {
		lines := strings.Split(text, "\n")
		for i := 0; i < len(lines); i++ {
			number, line := i+1, ""
			for ; i < len(lines); i++ {
				part, continues := strings.CutSuffix(strings.TrimRightFunc(comment.ReplaceAllString(lines[i], ""), unicode.IsSpace), `\`)
				if line += part; !continues {
					break
				}
			}
			if line = strings.TrimSpace(strings.ReplaceAll(line, "\t", " ")); line == "" {
				continue
			}
			if err := r.readLine(name, line, constrains); err != nil {
				return fmt.Errorf("%s:%d: %.200q: %w", name, number, venv.Redact(line), err)
			}
		}
		return nil
	})
}

func (r *reader) readLine(from, line string, constrains bool) (err error) {
	line = variable.ReplaceAllStringFunc(line, func(reference string) string {
		value, ok := os.LookupEnv(reference[2 : len(reference)-1])
		if !ok && reference == "${PROJECT_ROOT}" && strings.Contains(line, "file:///"+reference) {
			return reference
		}
		if !ok {
			err = fmt.Errorf("%s is not set in the environment", reference)
		}
		return value
	})
	switch {
	case err != nil || line == "":
		return err
	case strings.ContainsRune(line, '\ufffd'):
		return errors.New("it is not UTF-8; save the file as that")
	case line[0] == '-':
		return r.readOptions(from, line)
	}
	hashes := ""
	for _, match := range hash.FindAllStringSubmatch(line, -1) {
		hashes += " --hash=" + match[1]
	}
	requirement, err := r.requirement(from, strings.TrimSpace(hash.ReplaceAllString(line, "")))
	if constrains {
		requirement = venv.Constrain + requirement
	}
	r.list = append(r.list, requirement+hashes)
	return err
}

// requirement checks enough of a requirement to tell one from other text, and resolves its path. The installer does the rest.
func (r *reader) requirement(from, text string) (string, error) {
	parts := named.FindStringSubmatch(text)
	prefix, location := "", text
	if parts != nil && strings.HasPrefix(parts[3], "@") {
		location = strings.TrimSpace(parts[3][1:])
		prefix = strings.TrimSuffix(text, location)
	}
	switch location = venv.RelativeURLAsPath(location); {
	case strings.Contains(text, " --"):
		return "", errors.New("no option but --hash may follow a requirement")
	case isURL(location):
		return text, nil
	case venv.IsPath(location):
		name, suffix := venv.SplitPath(location)
		name, err := r.locate(from, name, true)
		return prefix + name + suffix, err
	case parts == nil:
		return "", errNoRequirement
	}
	return text, nil
}

func (r *reader) readOptions(from, line string) error {
	for words := word.FindAllString(line, -1); len(words) > 0; {
		name, value, _ := strings.Cut(words[0], "=")
		if long, ok := shortOptions[words[0][:min(2, len(words[0]))]]; ok {
			name, value = long, words[0][2:]
		}
		words = words[1:]
		accepted, hasValue := venv.Option(name)
		includes := name == "--requirement" || name == "--constraint"
		if value == "" && (hasValue || includes) && len(words) > 0 {
			value, words = words[0], words[1:]
		}
		if len(value) >= 2 && strings.ContainsAny(value[:1], `"'`) && value[len(value)-1] == value[0] {
			value = value[1 : len(value)-1]
		}

		if venv.IsLocation(name) {
			value = venv.RelativeURLAsPath(value)
		}

		var err error
		switch {
		case !accepted && !includes:
			return fmt.Errorf("%s is not a supported option", venv.Redact(name))
		case value == "" && (hasValue || includes):
			return fmt.Errorf("%s needs a value", name)
		case value != "" && !hasValue && !includes:
			return fmt.Errorf("%s takes no value", name)
		case includes && isURL(value):
			return errors.New("a file cannot be included from a URL; save it beside this one")
		case includes:
			if err := r.readList(beside(from, value), name == "--constraint"); err != nil {
				return err
			}
			continue
		case name == "--editable" && !isURL(value):
			folder, extras := venv.SplitPath(value)
			folder, err = r.locate(from, folder, true)
			value = folder + extras
		case venv.IsLocation(name) && !isURL(value):
			value, err = r.locate(from, value, false)
		}
		if err != nil {
			return err
		}
		if hasValue {
			name += "=" + value
		}
		r.list = append(r.list, name)
	}
	return nil
}
