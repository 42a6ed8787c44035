package vm

import (
	"strings"
	"unicode/utf8"
)

func init() {
	mapped := func(change func(string) string) method {
		return method{"", func(m *machine, args []value) (value, error) { return m.newString(change(args[0].o.text)) }}
	}
	define(kindString, map[string]method{
		"length len size": {"", func(_ *machine, args []value) (value, error) { return count(len(args[0].o.text)) }},
		"concat":          {"v", func(m *machine, args []value) (value, error) { return m.concat(args...) }},
		"contains": {"s", func(_ *machine, args []value) (value, error) {
			return boolean(strings.Contains(args[0].o.text, args[1].o.text)), nil
		}},
		"indexOf find": {"s?i", stringIndexOf},
		"lastIndexOf": {"s", func(_ *machine, args []value) (value, error) {
			return count(strings.LastIndex(args[0].o.text, args[1].o.text))
		}},
		"substring": {"i?i", func(m *machine, args []value) (value, error) { return m.newString(substring(args)) }},
		"replace":   {"ss", stringReplace},
		"trim":      mapped(strings.TrimSpace),
		"toUpper":   mapped(strings.ToUpper),
		"toLower":   mapped(strings.ToLower),
	})
}

func count(n int) (value, error) { return integer(int64(n)), nil }

func clamp(v value, length int) int { return int(min(max(v.n, 0), int64(length))) }

func stringIndexOf(_ *machine, args []value) (value, error) {
	text, from := args[0].o.text, 0
	if len(args) > 2 {
		if from = clamp(args[2], len(text)+1); from > len(text) {
			return count(-1)
		}
	}
	if i := strings.Index(text[from:], args[1].o.text); i >= 0 {
		return count(from + i)
	}
	return count(-1)
}

// substring cuts args[0] at byte offsets. A cut inside a character gives nothing.
func substring(args []value) string {
	text := args[0].o.text
	from, to := clamp(args[1], len(text)), len(text)
	if len(args) > 2 {
		to = clamp(args[2], len(text))
	}
	if from >= to || !utf8.RuneStart(text[from]) || to < len(text) && !utf8.RuneStart(text[to]) {
		return ""
	}
	return text[from:to]
}

func stringReplace(m *machine, args []value) (value, error) {
	text, from, to := args[0].o.text, args[1].o.text, args[2].o.text
	size := len(text) + strings.Count(text, from)*(len(to)-len(from))
	return m.makeString(size, func() string { return strings.ReplaceAll(text, from, to) })
}
