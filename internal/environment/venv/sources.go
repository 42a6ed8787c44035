package venv

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// This file gives each installer the other's settings for where and which packages come from. They travel in
// variables, because a command line would show their passwords to every user.

// sourceKeys are uv's names for such settings.
const sourceKeys = `index|index-url|extra-index-url|no-index|find-links|offline|exclude-newer(-package)?|resolution|prerelease|` +
	`(build-)?constraint-dependencies|(override|exclude)-dependencies|(no|only)-(binary|build)(-package)?|require-hashes|torch-backend`

var (
	tomlComment  = regexp.MustCompile(`(?m)(^|\s)#.*`)
	namesSources = regexp.MustCompile(`(^|[^\w-])(` + sourceKeys + `)["']?\s*(=|\]|\.)`)
	indexName    = regexp.MustCompile(`^[\w.-]+=`) // which uv allows before a URL
	namesDefault = regexp.MustCompile(`(^|[^\w-])(default\s*=\s*true|index-url\s*=)`)
)

// InspectSettings reports whether uv's settings, in TOML, say where or which packages come from, and whether they
// name the default index. It only looks for the keys, so that programs need not link a TOML parser.
func InspectSettings(toml string) (hasSources, hasDefault bool) {
	toml = tomlComment.ReplaceAllString(toml, "")
	return namesSources.MatchString(toml), namesDefault.MatchString(toml)
}

// twins are the settings that both installers have: pip's option, uv's variable, and what parts the items of a list there.
var twins = []struct {
	option, variable, separator string
	connects                    bool // it says how to reach a host, so it holds for a lock too
}{
	{"--extra-index-url", "UV_EXTRA_INDEX_URL", " ", false},
	{"--find-links", "UV_FIND_LINKS", ",", false},
	{"--constraint", "UV_CONSTRAINT", " ", false},
	{"--build-constraint", "UV_BUILD_CONSTRAINT", " ", false},
	{"--uploaded-prior-to", "UV_EXCLUDE_NEWER", "", false},
	{"--trusted-host", "UV_INSECURE_HOST", " ", true},
	{"--cert", "SSL_CERT_FILE", "", true},
	{"--client-cert", "SSL_CLIENT_CERT", "", true},
	{"--proxy", "ALL_PROXY", "", true},
}

// pipFlags are pip's settings for which uv has an option, and no variable.
var pipFlags = []string{"--no-index", "--pre", "--require-hashes", "--no-binary", "--only-binary"}

func pipVariable(option string) string {
	return "PIP_" + strings.ToUpper(strings.ReplaceAll(option[2:], "-", "_"))
}

// onlyUV are the variables that pip cannot be made to obey.
var onlyUV = []string{
	"UV_OVERRIDE", "UV_EXCLUDE", "UV_EXCLUDE_NEWER", "UV_RESOLUTION", "UV_PRERELEASE", "UV_TORCH_BACKEND",
	"UV_REQUIRE_HASHES", "UV_BUILD_CONSTRAINT",
}

// uvSettings returns the text of the user's and the system's uv.toml.
func (in *installer) uvSettings() (text string) {
	files := []string{in.environ.get("UV_CONFIG_FILE")}
	if files[0] == "" && !isOn(in.environ.get("UV_NO_CONFIG")) {
		for _, dir := range append(systemConfigDirs(), "/etc", userConfigDir()) {
			files = append(files, filepath.Join(dir, "uv", "uv.toml"))
		}
	}
	for _, file := range files {
		data, _ := os.ReadFile(file)
		text += string(data) + "\n"
	}
	return text
}

func (in *installer) needsUV() bool {
	// uv ranks its indexes and pip does not, so pip will do only for those that it has been given too.
	for index := range strings.FieldsSeq(in.environ.get("UV_INDEX") + " " + in.environ.get("UV_EXTRA_INDEX_URL")) {
		if !slices.ContainsFunc(strings.Fields(in.pip["--extra-index-url"]), func(url string) bool { return mentions(index, url) }) {
			return true
		}
	}
	hasSources, _ := InspectSettings(in.uvSettings())
	return hasSources || in.environ.hasAny(onlyUV...)
}

func (in *installer) hasConstraints() bool {
	return in.pip["--constraint"] != "" || in.environ.hasAny("UV_CONSTRAINT", "UV_OVERRIDE", "UV_EXCLUDE")
}

// mentions reports whether text holds the address of an index, whatever its user, password and last slash.
func mentions(text, url string) bool {
	_, address, _ := strings.Cut(url, "://")
	address = strings.TrimRight(cmp.Or(address[strings.LastIndex(address, "@")+1:], url), "/")
	return regexp.MustCompile(`(^|[/@="'\s])` + regexp.QuoteMeta(address) + `/*($|["'\s])`).MatchString(text)
}

// machineIndex returns the default index that the machine's settings name. It is empty if only a uv.toml names it.
func (in *installer) machineIndex() (string, error) {
	pips, uvs := in.pip["--index-url"], cmp.Or(in.environ.get("UV_DEFAULT_INDEX"), in.environ.get("UV_INDEX_URL"))
	where := uvs
	if _, hasDefault := InspectSettings(in.uvSettings()); uvs == "" && hasDefault {
		where = in.uvSettings()
	}
	switch {
	case where == "":
		return pips, nil
	case pips != "" && !mentions(where, pips):
		return "", fmt.Errorf("pip's settings name the index %s, and uv's name another: make PIP_INDEX_URL and UV_DEFAULT_INDEX agree", Redact(pips))
	}
	return uvs, nil
}

func (in *installer) configurePip(r request) error {
	named := r.sources["--index-url"]
	if len(named) == 0 {
		index, err := in.machineIndex()
		if err != nil {
			return err
		}
		named = []string{cmp.Or(in.pip["--index-url"], indexName.ReplaceAllString(index, ""))}
	}
	in.environ.set("PIP_INDEX_URL", named[len(named)-1]) // as in pip itself, the last is the one
	// pip runs for the new environment, so it does not read the base interpreter's own pip.conf.
	for _, name := range pipFlags {
		in.environ.set(pipVariable(name), in.pip[name])
	}
	if isOn(in.environ.get("UV_OFFLINE")) {
		in.environ.set("PIP_NO_INDEX", "1")
	}
	for _, t := range twins {
		values := []string{in.pip[t.option]}
		if t.separator != "" {
			values = spaceless(slices.Concat(strings.Fields(values[0]), in.environ.list(t.variable, t.separator), r.sources[t.option]))
		}
		in.environ.set(pipVariable(t.option), strings.Join(values, " "))
	}
	return nil
}

// configureUV sets uv's variables for resolving r and the project, and returns the options that have none.
func (in *installer) configureUV(r *request, project Project) (flags []string, err error) {
	named := r.sources["--index-url"]
	switch {
	case len(named) > 0 && project.HasDefault, len(named) > 1 && slices.ContainsFunc(named, func(url string) bool { return !mentions(url, named[0]) }):
		return nil, fmt.Errorf("%s is not the only default index that the files name: make the others --extra-index-url", Redact(named[0]))
	case len(named) > 0:
		in.environ.unset("UV_INDEX_URL")
		in.environ.set("UV_DEFAULT_INDEX", named[0])
	case project.HasDefault:
		in.environ.unset("UV_INDEX_URL", "UV_DEFAULT_INDEX")
	default:
		index, err := in.machineIndex()
		if err != nil {
			return nil, err
		}
		in.environ.unset("UV_INDEX_URL")
		in.environ.set("UV_DEFAULT_INDEX", index)
	}
	for _, name := range []string{"--all-releases", "--only-final"} {
		if in.pip[name] != "" {
			return nil, fmt.Errorf("pip's settings have %s, which uv cannot obey", name)
		}
	}
	// In a file, pip's further indexes rank below uv's own. In a variable they would rank above.
	for index := range strings.FieldsSeq(in.pip["--extra-index-url"]) {
		r.lines = append(r.lines, "--extra-index-url "+index)
	}
	in.lendToUV(*r, false)
	return append(in.pip.flags(pipFlags...), r.flags...), nil
}

// configureSync is configureUV for a project by itself. A lock names each file, so no index of pip's bears on it.
func (in *installer) configureSync(project Project) (flags []string, err error) {
	if !project.Locked {
		flags, err := in.configureUV(new(request), project)
		if extra := in.pip["--extra-index-url"]; extra != "" && project.Settings != "" {
			return nil, fmt.Errorf("pip's extra index %s would outrank the script's settings: unset it, or lock the script", Redact(extra))
		} else if extra != "" {
			in.environ.set("UV_EXTRA_INDEX_URL", strings.TrimSpace(in.environ.get("UV_EXTRA_INDEX_URL")+" "+extra))
		}
		return flags, err
	}
	if index := in.pip["--index-url"]; index != "" {
		say(in.progress, "the lock says where each package comes from, in place of pip's index %s", Redact(index))
	}
	in.lendToUV(request{}, true)
	return in.pip.flags("--no-binary", "--only-binary"), nil
}

func (in *installer) lendToUV(r request, onlyConnections bool) {
	for _, t := range twins {
		if onlyConnections && !t.connects {
			continue
		}
		if t.separator == "" {
			in.environ.set(t.variable, cmp.Or(in.environ.get(t.variable), expandHome(in.pip[t.option])))
			continue
		}
		values := slices.Concat(r.sources[t.option], in.environ.list(t.variable, t.separator))
		for value := range strings.FieldsSeq(in.pip[t.option]) {
			// pip passes over a folder of links that is missing, where uv would fail.
			missing := t.option == "--find-links" && !isURL(value) && !exists(expandHome(value))
			if !missing && t.option != "--extra-index-url" {
				values = append(values, expandHome(value))
			}
		}
		in.environ.set(t.variable, strings.Join(spaceless(values), t.separator))
	}
	if in.pip["--keyring-provider"] == "subprocess" && !in.environ.hasAny("UV_KEYRING_PROVIDER") {
		in.environ.set("UV_KEYRING_PROVIDER", "subprocess")
	}
}

// spaceless makes values fit to be the items of a variable, and drops repeats.
func spaceless(values []string) (items []string) {
	for _, value := range values {
		if strings.ContainsAny(value, " ,") {
			if !isURL(value) {
				value = fileURL(value)
			}
			value = strings.NewReplacer(" ", "%20", ",", "%2C").Replace(value)
		}
		if !slices.Contains(items, value) {
			items = append(items, value)
		}
	}
	return items
}

func expandHome(path string) string {
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(filepath.ToSlash(path), "~/") {
		return home + path[1:]
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
