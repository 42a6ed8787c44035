package boxes

import (
	"errors"
	"regexp"
	"strings"

	"github.com/tnkbridge/tnkbridge/plugins/export"
)

// Regex returns RegexBox, whose patterns are those of package regexp.
func Regex() export.Box {
	return export.Box{Name: "RegexBox", TypeID: 52, New: newRegex, Methods: []export.Method{
		{ID: 1, Name: "compile", Func: (*regex).compile},
		{ID: 2, Name: "isMatch", Func: (*regex).isMatch},
		{ID: 3, Name: "find", Func: (*regex).find},
		{ID: 4, Name: "replaceAll", Func: (*regex).replaceAll},
		{ID: 5, Name: "split", Func: (*regex).split},
	}}
}

type regex struct{ re *regexp.Regexp }

var errNoPattern = errors.New("no pattern is compiled")

func newRegex(pattern *string) (*regex, error) {
	r := new(regex)
	if pattern == nil {
		return r, nil
	}
	return r, r.compile(*pattern)
}

func (r *regex) compile(pattern string) (err error) {
	r.re, err = regexp.Compile(pattern)
	return err
}

func (r *regex) isMatch(text string) (bool, error) {
	if r.re == nil {
		return false, errNoPattern
	}
	return r.re.MatchString(text), nil
}

func (r *regex) find(text string) (string, error) {
	if r.re == nil {
		return "", errNoPattern
	}
	return r.re.FindString(text), nil
}

func (r *regex) replaceAll(text, replacement string) (string, error) {
	if r.re == nil {
		return "", errNoPattern
	}
	return r.re.ReplaceAllString(text, replacement), nil
}

// split joins the parts with newlines. A limit above 0 bounds their number.
func (r *regex) split(text string, limit *int) (string, error) {
	if r.re == nil {
		return "", errNoPattern
	}
	n := -1
	if limit != nil && *limit > 0 {
		n = *limit
	}
	return strings.Join(r.re.Split(text, n), "\n"), nil
}
