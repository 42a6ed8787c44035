package gen

import (
	"strings"
	"unicode"
)

// gofmt would turn the doubled quotes into curly ones.
var plainText = strings.NewReplacer("\r\n", "\n", "\r", "\n", "``", "`", "''", `""`)

// comment writes paragraphs as a Go comment, whatever they hold.
func (w *writer) comment(paragraphs ...string) {
	text := strings.Map(func(r rune) rune {
		if r == '\n' || r == '\t' || unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, plainText.Replace(strings.Join(paragraphs, "\n\n")))
	lines := strings.Split(strings.TrimSpace(text), "\n")
	for i := 0; i < len(lines); i++ {
		line := strings.TrimRight(lines[i], " \t")
		switch {
		case strings.HasPrefix(strings.TrimSpace(line), "+build"): // it would be a build constraint
			line = strings.Replace(line, "+build", `\+build`, 1)
		case i+1 < len(lines) && isHeading(line, lines[i+1]):
			if line == "Examples" && w.format > 1 {
				return // they are in Python, come last, and are half of what pandas and SymPy write
			}
			w.line("//\n// # %s\n//", line)
			i++
			continue
		}
		w.line("%s", strings.TrimRight("// "+line, " "))
	}
}

// isHeading recognises the underlined headings of reStructuredText and NumPy.
func isHeading(line, next string) bool {
	next = strings.TrimRight(next, " ")
	return line != "" && line[0] != ' ' && len(next) >= 3 && (strings.Trim(next, "-") == "" || strings.Trim(next, "=") == "")
}
