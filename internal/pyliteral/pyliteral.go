// Package pyliteral writes Go values into Python source.
package pyliteral

import (
	"fmt"
	"strings"
)

// Bytes returns a bytes literal that is ASCII and on one line, whatever text holds.
func Bytes(text string) string {
	literal := []byte(`b"`)
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || b == '"' || b == '\\' {
			literal = fmt.Appendf(literal, `\x%02x`, b)
		} else {
			literal = append(literal, b)
		}
	}
	return string(literal) + `"`
}

// List returns a list of bytes literals.
func List(texts []string) string {
	literals := make([]string, len(texts))
	for i, text := range texts {
		literals[i] = Bytes(text)
	}
	return "[" + strings.Join(literals, ", ") + "]"
}
