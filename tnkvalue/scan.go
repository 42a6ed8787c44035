package tnkvalue

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// maxDigits bounds a decimal integer, which takes quadratic time to read. Larger ones travel as hex.
const maxDigits = 100_000

// A scanner reads the tokens of JSON.
type scanner struct {
	data []byte
	pos  int
}

func (s *scanner) errorf(format string, args ...any) error {
	return fmt.Errorf("%w at byte %d: %s", ErrSyntax, s.pos, fmt.Sprintf(format, args...))
}

// peek returns the next byte that is not white space, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.pos < len(s.data); s.pos++ {
		if c := s.data[s.pos]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.pos++
	return true
}

// more steps over the comma before the next item, or over the closing bracket.
func (s *scanner) more(first bool, closing byte) (bool, error) {
	if s.accept(closing) {
		return false, nil
	}
	if !first && !s.accept(',') {
		return false, s.errorf("want ',' or '%c'", closing)
	}
	return true, nil
}

// key reads the name of an object's member, and the colon after it.
func (s *scanner) key() ([]byte, error) {
	name, err := s.quoted()
	if err == nil && !s.accept(':') {
		err = s.errorf("want ':'")
	}
	return name, err
}

func (s *scanner) scalar() (Value, error) {
	switch s.peek() {
	case '"':
		content, err := s.quoted()
		return String(string(content)), err
	case 'n':
		return None(), s.word("null")
	case 't':
		return Bool(true), s.word("true")
	case 'f':
		return Bool(false), s.word("false")
	}
	return s.number()
}

func (s *scanner) word(word string) error {
	if !bytes.HasPrefix(s.data[s.pos:], []byte(word)) {
		return s.errorf("want %s", word)
	}
	s.pos += len(word)
	return nil
}

func (s *scanner) skipOne(a, b byte) bool {
	if s.pos < len(s.data) && (s.data[s.pos] == a || s.data[s.pos] == b) {
		s.pos++
		return true
	}
	return false
}

// digits steps over digits, and returns how many there were and, if few, their value.
func (s *scanner) digits() (count int, n int64) {
	start := s.pos
	for ; s.pos < len(s.data) && s.data[s.pos]-'0' <= 9; s.pos++ {
		n = n*10 + int64(s.data[s.pos]-'0')
	}
	return s.pos - start, n
}

func (s *scanner) number() (Value, error) {
	start := s.pos
	negative := s.skipOne('-', '-')
	count, n := s.digits()
	valid, whole := count == 1 || (count > 1 && s.data[s.pos-count] != '0'), true
	if s.skipOne('.', '.') {
		fraction, _ := s.digits()
		valid, whole = valid && fraction > 0, false
	}
	if s.skipOne('e', 'E') {
		s.skipOne('+', '-')
		exponent, _ := s.digits()
		valid, whole = valid && exponent > 0, false
	}
	switch literal := s.data[start:s.pos]; {
	case !valid:
		return Value{}, s.errorf("want a value")
	case !whole:
		f, err := strconv.ParseFloat(string(literal), 64)
		if errors.Is(err, strconv.ErrRange) {
			return Value{}, s.errorf("the number is beyond the range of a float")
		}
		return Float(f), nil
	case count > maxDigits:
		return Value{}, fmt.Errorf("%w: an integer of more than %d decimal digits", ErrTooLarge, maxDigits)
	case count > 18:
		large, _ := new(big.Int).SetString(string(literal), 10)
		return BigInt(large), nil
	case negative:
		return Int(-n), nil
	}
	return Int(n), nil
}

// quoted reads a string. The result is part of the input unless it has escapes.
func (s *scanner) quoted() ([]byte, error) {
	if !s.accept('"') {
		return nil, s.errorf("want a string")
	}
	var unescaped []byte
	for end := -1; ; {
		if end < s.pos {
			length := bytes.IndexByte(s.data[s.pos:], '"')
			if length < 0 {
				return nil, s.errorf("the string does not end")
			}
			end = s.pos + length
		}
		run, _, escaped := bytes.Cut(s.data[s.pos:end], []byte{'\\'})
		if !utf8.Valid(run) {
			return nil, s.errorf("the string is not UTF-8")
		}
		s.pos += len(run) + 1
		if !escaped && unescaped == nil {
			return run, nil
		}
		unescaped = append(unescaped, run...)
		if !escaped {
			return unescaped, nil
		}
		r, err := s.escape()
		if err != nil {
			return nil, err
		}
		unescaped = utf8.AppendRune(unescaped, r)
	}
}

// escape reads what follows a backslash. There is at least one byte: the string's end is still ahead.
func (s *scanner) escape() (rune, error) {
	if at := bytes.IndexByte([]byte(`"\/bfnrt`), s.data[s.pos]); at >= 0 {
		s.pos++
		return rune("\"\\/\b\f\n\r\t"[at]), nil
	}
	r, ok := s.codeUnit()
	if !ok {
		return 0, s.errorf("a bad escape")
	}
	if !utf16.IsSurrogate(r) {
		return r, nil
	}
	if s.skipOne('\\', '\\') {
		low, _ := s.codeUnit()
		if r = utf16.DecodeRune(r, low); r != utf8.RuneError {
			return r, nil
		}
	}
	return 0, s.errorf("a lone surrogate, which UTF-8 cannot hold")
}

func (s *scanner) codeUnit() (rune, bool) {
	if len(s.data)-s.pos < 5 || s.data[s.pos] != 'u' {
		return 0, false
	}
	n, err := strconv.ParseUint(string(s.data[s.pos+1:s.pos+5]), 16, 16)
	s.pos += 5
	return rune(n), err == nil
}

// skip steps over any JSON that is nested no more than room levels deep.
func (s *scanner) skip(room int) error {
	closing := byte(']')
	if s.accept('{') {
		closing = '}'
	} else if !s.accept('[') {
		_, err := s.scalar()
		return err
	}
	if room == 0 {
		return fmt.Errorf("%w: an unknown member is nested too deeply", ErrTooLarge)
	}
	for first := true; ; first = false {
		more, err := s.more(first, closing)
		if more && closing == '}' {
			_, err = s.key()
		}
		if more && err == nil {
			err = s.skip(room - 1)
		}
		if !more || err != nil {
			return err
		}
	}
}
