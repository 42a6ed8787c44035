package reqfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// A table is TOML of which only some parts matter. What is missing, or of another type, reads as empty.
type table map[string]any

// unmarshal names the line of an error. The text begins after so many lines of the file.
func unmarshal(name, text string, skipped int, into ...any) error {
	for _, value := range into {
		err := toml.Unmarshal([]byte(text), value)
		if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := syntax.Position()
			return fmt.Errorf("%s:%d: %w", name, skipped+line, err)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (r *reader) table(name string) (t table, err error) {
	text, err := r.text(name)
	if err == nil {
		err = unmarshal(name, text, 0, &t)
	}
	return t, err
}

// at follows a dotted key.
func (t table) at(key string) (value any) {
	for part := range strings.SplitSeq(key, ".") {
		value = t[part]
		t = asTable(value)
	}
	return value
}

func asTable(value any) table {
	t, _ := value.(map[string]any)
	return t
}

func (t table) table(key string) table { return asTable(t.at(key)) }

func (t table) text(key string) string {
	text, _ := t.at(key).(string)
	return text
}

// items returns an array's items, or else the one value.
func items(value any) []any {
	if list, ok := value.([]any); ok || value == nil {
		return list
	}
	return []any{value}
}

func (t table) texts(key string) (texts []string) {
	for _, item := range items(t.at(key)) {
		if text, ok := item.(string); ok {
			texts = append(texts, text)
		}
	}
	return texts
}

// only writes the values of some keys in one way, whatever the comments and the layout were.
func (t table) only(keys ...string) string {
	part := table{}
	for _, key := range keys {
		if value := t.at(key); value != nil {
			part[key[strings.LastIndex(key, ".")+1:]] = value
		}
	}
	text, _ := toml.Marshal(part)
	return string(text)
}
