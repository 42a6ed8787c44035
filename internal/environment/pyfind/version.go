package pyfind

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	release = regexp.MustCompile(`^\d+(\.\d+)*`)
	clause  = regexp.MustCompile(`^\s*(===?|~=|!=|<=?|>=?)\s*v?(\d+(?:\.\d+)*)(\.\*|[a-z.+_-][a-z0-9.+_-]*)?\s*$`)
)

// Satisfies reports whether a version of Python meets a requires-python such as ">=3.11,!=3.12.*".
// A pre-release counts as its release, as it does for installers.
func Satisfies(version, specifiers string) (bool, error) {
	have, all := numbers(release.FindString(version)), true
	for text := range strings.SplitSeq(specifiers, ",") {
		if strings.TrimSpace(text) == "" {
			continue
		}
		parts := clause.FindStringSubmatch(text)
		if parts == nil {
			return false, fmt.Errorf("requires-python %q is not a list of bounds, such as \">=3.11,<4\"", specifiers)
		}
		want := numbers(parts[2])
		order := slices.Compare(resized(have, 4), resized(want, 4))
		agrees := func(n int) bool { return slices.Equal(resized(have, n), want[:n]) }
		equal := order == 0 || parts[3] == ".*" && agrees(len(want))
		all = all && map[string]bool{
			"==": equal, "===": equal, "!=": !equal, "~=": order >= 0 && agrees(len(want)-1),
			"<": order < 0, "<=": order <= 0, ">": order > 0, ">=": order >= 0,
		}[parts[1]]
	}
	return all, nil
}

func numbers(version string) (list []int) {
	for part := range strings.SplitSeq(version, ".") {
		n, _ := strconv.Atoi(part)
		list = append(list, n)
	}
	return list
}

// resized cuts a version to n numbers, or fills it with zeros.
func resized(version []int, n int) []int { return slices.Concat(version, make([]int, n))[:n] }
