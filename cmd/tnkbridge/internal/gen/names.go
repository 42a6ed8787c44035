package gen

import (
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

var initialisms = strings.Fields("API ASCII CPU CSV DNS HTML HTTP HTTPS ID IO IP JSON SQL SSL TCP TLS UDP URI URL UTF8 UUID XML")

// A namespace hands out names that differ from each other.
type namespace map[string]bool

func reserve(names string) namespace {
	n := namespace{}
	for name := range strings.FieldsSeq(names) {
		n[name] = true
	}
	return n
}

// claim returns name, with as many underscores after it as make it new.
func (n namespace) claim(name string) string {
	for n[name] {
		name += "_"
	}
	n[name] = true
	return name
}

// memberNames is the namespace of a type's fields and methods. It leaves out those that
// go vet, package fmt and the codec expect to have a certain signature.
func memberNames() namespace {
	return reserve(`Object PythonClass GobDecode GobEncode MarshalJSON MarshalXML ReadByte ReadRune
		UnmarshalJSON UnmarshalXML UnreadByte UnreadRune WriteByte`)
}

// localNames is the namespace of a func's parameters, without what its body refers to.
func localNames() namespace {
	return reserve("ctx py opts call recv err nil len bridge context iter time")
}

// words splits a name at whatever Go does not allow in one, and at underscores.
func words(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// exported turns read_csv into ReadCSV, and MAX_SIZE into MaxSize.
func exported(name string) string {
	if name == strings.ToUpper(name) {
		name = strings.ToLower(name)
	}
	return typeName(name)
}

// typeName is exported for a class, whose capitals are kept.
func typeName(name string) string {
	name = capitalized(words(name))
	if !token.IsExported(name) {
		return "X" + name
	}
	return name
}

func capitalized(words []string) string {
	var b strings.Builder
	for _, word := range words {
		if upper := strings.ToUpper(word); slices.Contains(initialisms, upper) {
			word = upper
		}
		first, size := utf8.DecodeRuneInString(word)
		b.WriteString(string(unicode.ToUpper(first)) + word[size:])
	}
	return b.String()
}

// supportName matches the names that the support code declares.
var supportName = regexp.MustCompile(`^py\p{Lu}`)

// local turns sample_weight into sampleWeight. It cannot hide a type, since it is not exported.
func local(name string) string {
	parts := words(name)
	if len(parts) == 0 {
		return "arg"
	}
	name = strings.ToLower(parts[0]) + capitalized(parts[1:])
	_, isType := types.Universe.Lookup(name).(*types.TypeName)
	switch {
	case isType || token.IsKeyword(name):
		return name + "_"
	case !token.IsIdentifier(name) || token.IsExported(name) || supportName.MatchString(name):
		return "arg" + capitalized([]string{name})
	}
	return name
}

func isPackageName(name string) bool { return token.IsIdentifier(name) && name != "_" }

func isDotted(name string) bool {
	return !strings.HasSuffix(name, ".py") && !slices.ContainsFunc(strings.Split(name, "."), func(part string) bool {
		return part == "" || strings.ContainsFunc(part, func(r rune) bool { return r == '/' || r == '\\' || r == ' ' || !unicode.IsPrint(r) })
	})
}
