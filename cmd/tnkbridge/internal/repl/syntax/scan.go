package syntax

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A token is a name, a symbol or, with a literal, a number or a string. The last one is empty.
type token struct {
	text    string
	isName  bool
	literal *Expr
}

var (
	blankPattern  = regexp.MustCompile(`^(?:[ \t\r\f]|\\\n|#.*)*`)
	namePattern   = regexp.MustCompile(`^[\pL_][\pL\pN\pM_]*`)
	stringPattern = regexp.MustCompile(`^(?i)(rb|br|rf|fr|[rbuf]?)("""|'''|"|')`)
	numberPattern = regexp.MustCompile(`^(?i)(?:0[xob]\w+|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:e[-+]?\d[\d_]*)?j?)`)
	symbolPattern = regexp.MustCompile(`^(?:\.\.\.|(?:\*\*|//|<<|>>|[-+*/%@&|^<>=])=?|!=|[~.,:;()\[\]{}\n])`)
	escapePattern = regexp.MustCompile(`(?s)\\(?:[0-7]{1,3}|x[[:xdigit:]]{2}|u[[:xdigit:]]{4}|U[[:xdigit:]]{8}|.)`)
)

func scan(source string) (tokens []token, err error) {
	if !utf8.ValidString(source) {
		return nil, errorf("the input is not UTF-8")
	}
	for depth := 0; ; {
		source = source[len(blankPattern.FindString(source)):]
		var t token
		switch {
		case source == `\` || (source == "" && depth > 0):
			return nil, ErrIncomplete
		case source == "":
			return append(tokens, token{}), nil
		case stringPattern.MatchString(source):
			t, err = scanString(source)
		case numberPattern.MatchString(source):
			t.text = numberPattern.FindString(source)
			t.literal, err = number(t.text)
		case namePattern.MatchString(source):
			t = token{text: namePattern.FindString(source), isName: true}
		case symbolPattern.MatchString(source):
			t.text = symbolPattern.FindString(source)
		default:
			err = errorf("unexpected %.1q", source)
		}
		if err != nil {
			return nil, err
		}
		source = source[len(t.text):]
		switch t.text {
		case "(", "[", "{":
			depth++
		case ")", "]", "}":
			depth--
		case "\n":
			if depth > 0 {
				continue
			}
			t.text = ";"
		}
		tokens = append(tokens, t)
	}
}

func number(text string) (*Expr, error) {
	lower := strings.ToLower(text)
	isBased := len(lower) > 1 && strings.ContainsAny(lower[1:2], "xob")
	var err error
	found := &Expr{Kind: Number, Text: text}
	switch {
	case !isBased && strings.ContainsAny(lower, ".ej"):
		var f float64
		f, err = strconv.ParseFloat(strings.TrimSuffix(lower, "j"), 64)
		if found.Value = "float"; strings.HasSuffix(lower, "j") {
			found.Value = "complex"
		} else if !math.IsInf(f, 0) {
			found = &Expr{Value: f}
		}
	case !isBased && lower[0] == '0' && strings.Trim(lower, "0_") != "":
		err = strconv.ErrSyntax // Go would read it as octal
	default:
		var n int64
		n, err = strconv.ParseInt(lower, 0, 0)
		if found.Value = "int"; err == nil {
			found = &Expr{Value: int(n)}
		}
	}
	if errors.Is(err, strconv.ErrSyntax) {
		return nil, errorf("%s is not a number", text)
	}
	return found, nil
}

func scanString(source string) (token, error) {
	opening := stringPattern.FindStringSubmatch(source)
	prefix, quote, start := strings.ToLower(opening[1]), opening[2], len(opening[0])
	if strings.Contains(prefix, "f") {
		return token{}, errorf("f-strings are not supported here: call format on a string")
	}
	end := start
	for ; end < len(source) && !strings.HasPrefix(source[end:], quote) && (len(quote) == 3 || source[end] != '\n'); end++ {
		if source[end] == '\\' {
			end++
		}
	}
	switch {
	case end > len(source) || (end == len(source) && len(quote) == 3):
		return token{}, ErrIncomplete
	case end == len(source) || source[end] == '\n':
		return token{}, errorf("the string has no closing %s", quote)
	}
	content, isBytes := source[start:end], strings.Contains(prefix, "b")
	if isBytes && utf8.RuneCountInString(content) != len(content) {
		return token{}, errorf("bytes can hold only ASCII characters")
	}
	var err error
	if !strings.Contains(prefix, "r") {
		content, err = unescape(content, isBytes)
	}
	t := token{text: source[:end+len(quote)], literal: &Expr{Value: content}}
	if isBytes {
		t.literal.Value = []byte(content)
	}
	return t, err
}

func unescape(content string, isBytes bool) (string, error) {
	var err error
	content = escapePattern.ReplaceAllStringFunc(content, func(escape string) string {
		digits, base := escape[2:], 16
		switch letter := escape[1]; {
		case letter == '\n':
			return ""
		case strings.IndexByte(`abfnrtv\'"`, letter) >= 0:
			return string("\a\b\f\n\r\t\v\\'\""[strings.IndexByte(`abfnrtv\'"`, letter)])
		case '0' <= letter && letter <= '7':
			digits, base = escape[1:], 8
		case letter != 'x' && (isBytes || strings.IndexByte("uUN", letter) < 0):
			return escape // as in Python, the backslash stays
		}
		code, bad := strconv.ParseInt(digits, base, 32)
		if bad != nil || !utf8.ValidRune(rune(code)) {
			err = errorf("the escape %s is malformed, or not supported here", escape)
		}
		if isBytes {
			return string([]byte{byte(code)})
		}
		return string(rune(code))
	})
	return content, err
}
