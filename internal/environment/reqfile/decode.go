package reqfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"unicode/utf16"
)

// tidy undoes what editors, Windows and copying from a web page do to text.
var tidy = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\u00a0", " ", "\x1a", "")

// decode reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. What a
// legacy code page adds to ASCII becomes U+FFFD, which does no harm in a comment.
func decode(data []byte) (string, error) {
	text := strings.ToValidUTF8(string(data), "\ufffd")
	if width, order := wideEncoding(data); width > 1 {
		if len(data)%width != 0 {
			return "", errors.New("its UTF-16 or UTF-32 is cut short, or mixed with another encoding; save it as UTF-8")
		}
		var units []uint16
		for ; len(data) > 0; data = data[width:] {
			if width == 2 {
				units = append(units, order.Uint16(data))
			} else {
				units = utf16.AppendRune(units, rune(order.Uint32(data)))
			}
		}
		text = string(utf16.Decode(units))
	}
	if strings.ContainsRune(text, 0) {
		return "", errors.New("it is not text, or mixes encodings as >> does in PowerShell; save it as UTF-8")
	}
	return tidy.Replace(text), nil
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
