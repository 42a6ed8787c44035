package venv

import (
	"runtime"
	"slices"
	"strings"
)

// An environ is a list of KEY=value pairs.
type environ []string

func isPairOf(pair, name string) bool {
	key, _, _ := strings.Cut(pair, "=")
	return key == name || runtime.GOOS == "windows" && strings.EqualFold(key, name)
}

func (e environ) get(name string) string {
	for _, pair := range slices.Backward(e) {
		if isPairOf(pair, name) {
			_, value, _ := strings.Cut(pair, "=")
			return value
		}
	}
	return ""
}

func (e environ) list(name, separator string) []string {
	return slices.DeleteFunc(strings.Split(e.get(name), separator), func(item string) bool { return item == "" })
}

func (e environ) hasAny(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return e.get(name) != "" })
}

func (e *environ) unset(names ...string) {
	for _, name := range names {
		*e = slices.DeleteFunc(*e, func(pair string) bool { return isPairOf(pair, name) })
	}
}

// set removes a variable if its value is empty.
func (e *environ) set(name, value string) {
	if e.unset(name); value != "" {
		*e = append(*e, name+"="+value)
	}
}

// derailing lists the variables that change where packages go or whether all of them are installed.
// Those that say where packages come from (indexes, certificates, proxies, constraints) are the user's to set.
var derailing = []string{
	"VIRTUAL_ENV", "__PYVENV_LAUNCHER__",
	"PIP_USER", "PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON", "PIP_DRY_RUN", "PIP_NO_DEPS",
	"PIP_NO_DEPENDENCIES", "PIP_NO_COMPILE", "PIP_REQUIREMENT", "PIP_EDITABLE", "PIP_REQUIRE_VIRTUALENV",
	"PIP_REQUIRE_VENV",
	"UV_PYTHON", "UV_SYSTEM_PYTHON", "UV_MANAGED_PYTHON", "UV_PYTHON_PREFERENCE", "UV_PYTHON_DOWNLOADS",
	"UV_PROJECT", "UV_WORKING_DIR", "UV_VENV_SEED", "UV_VENV_CLEAR",
	"UV_FROZEN", "UV_LOCKED", "UV_DEV", "UV_NO_DEV", "UV_NO_GROUP", "UV_NO_INSTALL_WORKSPACE", "UV_NO_INSTALL_LOCAL",
}

func derails(pair string) bool {
	pair = strings.ToUpper(pair)
	name, _, _ := strings.Cut(pair, "=")
	// Symbolic links would tie the environment to uv's cache.
	return strings.HasPrefix(name, "PYTHON") || slices.Contains(derailing, name) || pair == "UV_LINK_MODE=SYMLINK"
}
