package rawjson

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ErrLongLine means that a line is beyond the limit. The next one can be read.
var ErrLongLine = errors.New("the line is too long")

// Decoded returns r without its byte-order mark, and as UTF-8 if the mark is UTF-16's.
func Decoded(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// ReadLine returns the next line, trimmed, in memory of its own. The last one
// needs no newline. With ErrLongLine it returns the start of the line.
func ReadLine(r *bufio.Reader, limit int) (line []byte, err error) {
	for {
		part, err := r.ReadSlice('\n')
		if len(line) <= limit {
			line = append(line, part...)
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			continue
		case len(line) > limit:
			return line, ErrLongLine
		case errors.Is(err, io.EOF) && len(line) > 0:
			err = nil
		}
		return bytes.Trim(line, space), err
	}
}
