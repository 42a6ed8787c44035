package config

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/tnkbridge/tnkbridge/internal/textfile"
)

// A table is a part of a file that knows its own key. Its getters return zero
// for a member that is missing or wrong, and keep the first error.
type table struct {
	file, key string
	members   map[string]any
	err       *error
}

func read(path string) (table, error) {
	t := table{file: path, err: new(error)}
	data, err := os.ReadFile(path)
	if err != nil {
		return t, err
	}
	if data, err = textfile.Decode(data); err == nil {
		err = toml.Unmarshal(data, &t.members)
	}
	var syntax *toml.DecodeError
	if errors.As(err, &syntax) {
		line, column := syntax.Position()
		text := bytes.Split(data, []byte("\n"))
		return t, fmt.Errorf("%s:%d:%d: %s, in %.80q", path, line, column,
			strings.TrimPrefix(err.Error(), "toml: "), bytes.TrimSpace(text[min(max(line, 1), len(text))-1]))
	}
	if err != nil {
		return t, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// include reads another file, whose errors count as this one's.
func (t table) include(path string) table {
	other, err := read(path)
	if *t.err == nil {
		*t.err = err
	}
	other.err = t.err
	return other
}

var bareKey = regexp.MustCompile(`^[\w-]+$`)

// path returns a member's full key, as TOML spells it.
func (t table) path(key string) string {
	if !bareKey.MatchString(key) {
		key = strconv.Quote(key)
	}
	return strings.TrimPrefix(t.key+"."+key, ".")
}

func (t table) fail(path, format string, args ...any) {
	if *t.err == nil {
		*t.err = fmt.Errorf("%s: %s: %s", t.file, path, fmt.Sprintf(format, args...))
	}
}

func describe(value any) string {
	switch value := value.(type) {
	case map[string]any:
		return "a table"
	case []any:
		return "an array"
	case string:
		return "the string " + strconv.Quote(value)
	case float64:
		return fmt.Sprint("the float ", value)
	}
	return fmt.Sprint(value)
}

func member[T any](t table, key, want string) T {
	value, ok := t.members[key].(T)
	if !ok && t.has(key) {
		t.fail(t.path(key), "got %s, want %s", describe(t.members[key]), want)
	}
	return value
}

func sortedKeys[T any](m map[string]T) []string { return slices.Sorted(maps.Keys(m)) }

func (t table) keys() []string         { return sortedKeys(t.members) }
func (t table) has(key string) bool    { return t.members[key] != nil }
func (t table) text(key string) string { return member[string](t, key, "a string") }
func (t table) flag(key string) bool   { return member[bool](t, key, "true or false") }

func (t table) require(key string) {
	if !t.has(key) {
		t.fail(t.path(key), "the key is missing")
	}
}

func (t table) table(key string) table {
	return table{t.file, t.path(key), member[map[string]any](t, key, "a table"), t.err}
}

func (t table) id(key string) uint32 {
	const want = "an integer from 0 to 4294967295"
	n := member[int64](t, key, want)
	if n < 0 || n > math.MaxUint32 {
		t.fail(t.path(key), "got %d, want %s", n, want)
	}
	return uint32(n)
}

func (t table) texts(key string) (texts []string) {
	for i, item := range member[[]any](t, key, "an array of strings") {
		text, ok := item.(string)
		if !ok {
			t.fail(fmt.Sprintf("%s[%d]", t.path(key), i), "got %s, want a string", describe(item))
		}
		texts = append(texts, text)
	}
	return texts
}
