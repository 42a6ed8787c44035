package tsuchinoko

import (
	_ "embed"
	"regexp"
	"strings"
)

// rustMark is the first line of a protocol.rs that withScalars has made.
const rustMark = "// Changed by tnkbridge embed, which kept the original as protocol.rs.orig.\n"

//go:embed scalars.rs
var scalarsSource string

// withScalars returns the generated protocol.rs with what lets a handle also be a scalar.
// It reports false for a file that lacks any of the places that it has to change.
func withScalars(rust string) (string, bool) {
	const lookFirst = "$0 if let Some(scalar) = Scalar::of_handle(self) { return scalar."
	for _, edit := range []struct {
		place, becomes string
		times          int
	}{
		{`\bPartialEq\b,?([^\]]*\]\s*(?:#\[.*\]\s*)*pub enum TnkValue\b)`, "$1", 1},
		{`pub fn (as_i64|as_f64|as_bool|as_str)\(&self\)[^{]*\{`, lookFirst + "$1(); }", 4},
		{`fn eq\(&self, (\w+): &(?:i64|f64|bool|&str)\)[^{]*\{`, lookFirst + "equals(&Self::from(*$1)); }", 4},
	} {
		place := regexp.MustCompile(edit.place)
		if len(place.FindAllStringIndex(rust, -1)) != edit.times {
			return "", false
		}
		rust = place.ReplaceAllString(rust, edit.becomes)
	}
	return rustMark + strings.TrimPrefix(rust, "\ufeff") + scalarsSource, true
}
