package venv

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// pipSettings are what `pip install` would take from its files and variables, by the options' names.
// They are read here, since there may be no pip to ask.
type pipSettings map[string]string

func readPipSettings(base pyfind.Info) pipSettings {
	sections := map[string]pipSettings{"global": {}, "install": {}}
	for _, path := range pipFiles(base) {
		if data, err := os.ReadFile(path); err == nil {
			readINI(string(data), sections)
		}
	}
	variables := pipSettings{}
	for _, pair := range os.Environ() {
		if rest, ok := strings.CutPrefix(pair, "PIP_"); ok {
			name, value, _ := strings.Cut(rest, "=")
			variables[optionName(name)] = value
		}
	}
	settings := pipSettings{}
	for _, layer := range []pipSettings{sections["global"], sections["install"], variables} {
		maps.DeleteFunc(layer, func(_, value string) bool { return value == "" })
		maps.Copy(settings, layer)
	}
	return settings
}

func optionName(name string) string {
	name = "--" + strings.TrimPrefix(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-"), "--")
	if name == "--pypi-url" {
		return "--index-url"
	}
	return name
}

// readINI adds to the sections that it is given. An indented line continues a value.
func readINI(text string, sections map[string]pipSettings) {
	var section pipSettings
	name, depth := "", 0
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		line = strings.TrimSpace(line)
		switch at := strings.IndexAny(line, "=:"); {
		case line == "" || line[0] == '#' || line[0] == ';':
		case name != "" && indent > depth:
			section[name] = strings.TrimSpace(section[name] + " " + line)
		case line[0] == '[':
			title, _, _ := strings.Cut(line[1:], "]")
			section, name = sections[title], ""
		case section != nil && at > 0:
			name, depth = optionName(line[:at]), indent
			section[name] = strings.TrimSpace(line[at+1:])
		}
	}
}

// pipFiles lists pip's configuration files, each of which overrides those before it.
func pipFiles(base pyfind.Info) []string {
	named := os.Getenv("PIP_CONFIG_FILE")
	if strings.EqualFold(named, os.DevNull) {
		return nil
	}
	home, _ := os.UserHomeDir()
	name, prefix := "pip.conf", filepath.Dir(filepath.Dir(base.Base))
	var system []string
	user := []string{filepath.Join(home, ".pip"), filepath.Join(userConfigDir(), "pip")}
	switch runtime.GOOS {
	case "windows":
		name, prefix = "pip.ini", filepath.Dir(base.Base)
		system, user[0] = []string{filepath.Join(os.Getenv("ProgramData"), "pip")}, filepath.Join(home, "pip")
	case "darwin":
		system = []string{"/Library/Application Support/pip"}
		user = append(user, filepath.Join(home, "Library/Application Support/pip"))
	default:
		for _, dir := range systemConfigDirs() {
			system = append(system, filepath.Join(dir, "pip"))
		}
		system = append(system, "/etc")
	}
	if _, err := os.Stat(named); err == nil {
		user = nil
	}
	var files []string
	for _, dir := range slices.Concat(system, user, []string{prefix}) {
		files = append(files, filepath.Join(dir, name))
	}
	return append(files, named)
}

func userConfigDir() string {
	if runtime.GOOS == "windows" {
		return os.Getenv("APPDATA")
	}
	home, _ := os.UserHomeDir()
	return cmp.Or(os.Getenv("XDG_CONFIG_HOME"), filepath.Join(home, ".config"))
}

func systemConfigDirs() []string {
	if runtime.GOOS == "windows" {
		return []string{os.Getenv("ProgramData")}
	}
	return filepath.SplitList(cmp.Or(os.Getenv("XDG_CONFIG_DIRS"), "/etc/xdg"))
}

func isOn(value string) bool {
	return slices.Contains([]string{"1", "true", "t", "yes", "y", "on"}, strings.ToLower(value))
}

// flags returns the settings that have no variable in uv, as options.
func (s pipSettings) flags(names ...string) (flags []string) {
	for _, name := range names {
		if options[name].hasValue {
			for value := range strings.FieldsSeq(s[name]) {
				flags = append(flags, name+"="+value)
			}
		} else if isOn(s[name]) {
			flags = append(flags, name)
		}
	}
	return flags
}
