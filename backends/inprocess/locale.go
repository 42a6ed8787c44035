//go:build linux || darwin

package inprocess

import "unicode/utf8"

// wide returns a path as the wchar_t string that Python in UTF-8 mode makes of it.
// Before Python has started, its own Py_DecodeLocale follows the C locale from 3.12 on.
func wide(path string) *rune {
	const escape = 0xdc00 // a byte that is not UTF-8 is added to this
	var text []rune
	for path != "" {
		r, size := utf8.DecodeRuneInString(path)
		if r == utf8.RuneError && size == 1 {
			r = escape + rune(path[0])
		}
		text, path = append(text, r), path[size:]
	}
	return &append(text, 0)[0]
}
