// Package textfile decodes the files that users write, however their editors saved them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"unicode/utf16"
	"unicode/utf8"
)

var errEncoding = errors.New("the text is neither UTF-8 nor UTF-16 or UTF-32: " +
	"it is cut short, or mixes encodings as >> does in PowerShell; save it as UTF-8")

// Decode turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, into UTF-8 without one.
// What is no character, such as a legacy code page's letter or half of a surrogate pair, comes out
// as invalid UTF-8, so that the caller can let it pass in a comment and refuse it elsewhere.
func Decode(data []byte) ([]byte, error) {
	if width, order := wideEncoding(data); width > 1 {
		var ok bool
		if data, ok = narrow(data, width, order); !ok {
			return nil, errEncoding
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errEncoding
	}
	return bytes.TrimPrefix(data, []byte("\ufeff")), nil
}

// wideEncoding goes by the mark, or else by the zeros around a first character that is ASCII.
func wideEncoding(data []byte) (width int, order binary.ByteOrder) {
	has := func(at int, prefix string) bool { return len(data) > at && bytes.HasPrefix(data[at:], []byte(prefix)) }
	switch {
	case has(0, "\xff\xfe\x00\x00"), has(1, "\x00\x00\x00"):
		return 4, binary.LittleEndian
	case has(0, "\x00\x00"):
		return 4, binary.BigEndian
	case has(0, "\xff\xfe"), has(1, "\x00"):
		return 2, binary.LittleEndian
	case has(0, "\xfe\xff"), has(0, "\x00"):
		return 2, binary.BigEndian
	}
	return 1, nil
}

func narrow(data []byte, width int, order binary.ByteOrder) (text []byte, ok bool) {
	if len(data)%width != 0 {
		return nil, false
	}
	unit := func(at int) uint32 {
		if width == 2 {
			return uint32(order.Uint16(data[at:]))
		}
		return order.Uint32(data[at:])
	}
	for at := 0; at < len(data); at += width {
		if unit(at) > utf8.MaxRune {
			return nil, false
		}
		r := rune(unit(at))
		if next := at + width; next < len(data) {
			if pair := utf16.DecodeRune(r, rune(unit(next))); pair != utf8.RuneError {
				r, at = pair, next
			}
		}
		if utf16.IsSurrogate(r) {
			text = append(text, 0xff)
		} else {
			text = utf8.AppendRune(text, r)
		}
	}
	return text, true
}
