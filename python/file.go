package python

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// FileMark is how the text of every version of [File] begins.
const FileMark = "# The tnkbridge worker"

// serdeDepth is the deepest JSON that Rust's serde_json reads.
const serdeDepth = 127

const fileHead = FileMark + ` %[1]s, plain mode, in one file. MIT licence. Generated: do not edit.
# It serves Tsuchinoko's RPC protocol 1.7 on stdin and stdout, as a script or under python -c.
import sys

if sys.version_info < (3, 10):
    sys.exit("tnkworker needs Python 3.10 or later, and " + sys.executable + " is " + sys.version.split()[0])

`

// Spawned children of multiprocessing import a script again, under another name.
const fileTail = `

# The source of the package, without its comments and compressed, to fit on a Windows command line.
PACKAGE = """
%s"""

if __name__ == "__main__":
    sys.argv[1:1] = [%s]
    boot(unpack(PACKAGE), "")
`

// File returns the worker as one Python file, which has plain mode only and is
// short enough to be the argument of python -c. It starts with the given options
// of the worker, and then with those on its own command line.
func File(options ...string) string {
	quoted := []string{fmt.Sprintf(`"--max-json-depth=%d"`, serdeDepth)}
	for _, option := range options {
		quoted = append(quoted, strconv.QuoteToASCII(option)) // Python reads Go's escapes alike
	}
	return fmt.Sprintf(fileHead, Version) + strip(loader) +
		fmt.Sprintf(fileTail, pack(tabbed(strip(bundle(inPlainMode)))), strings.Join(quoted, ", "))
}

// plainModules are those that plain mode imports, below the package itself.
var plainModules = strings.Fields(`
	call config errors jsontext names nesting policy store
	wire wire.cores wire.lines wire.messages wire.pipe
	values values.decode values.encode values.foreign values.measure values.previews
	commands commands.basic commands.batches
	scheduler scheduler.plain scheduler.quick scheduler.replies
	launch launch.child launch.stdio`)

func inPlainMode(module string) bool {
	_, below, found := strings.Cut(module, ".")
	return !found || slices.Contains(plainModules, below)
}

// strip empties the comments, the docstrings and the type checker's imports of some source, and
// keeps its line numbers. It knows only the layout that ruff gives; a test compares the syntax trees.
func strip(text string) string {
	text = regexp.MustCompile(`(?ms)(^ *|\f)""".*?"""$`).ReplaceAllStringFunc(text, func(docstring string) string {
		before, _, _ := strings.Cut(docstring, `"`)
		return before + `""` + strings.Repeat("\n", strings.Count(docstring, "\n"))
	})
	text = regexp.MustCompile(`(?m)^TYPE_CHECKING = False\nif TYPE_CHECKING:\n(?:(?: .*)?\n)*`).ReplaceAllStringFunc(text, func(block string) string {
		return strings.Repeat("\n", strings.Count(block, "\n"))
	})
	return regexp.MustCompile(`(?m)(^ *|  )# .*$`).ReplaceAllString(text, "")
}

// tabbed indents with tabs, which compress better.
func tabbed(text string) string {
	return regexp.MustCompile(`(?m)^(    )+`).ReplaceAllStringFunc(text, func(spaces string) string {
		return strings.Repeat("\t", len(spaces)/4)
	})
}

// pack is the inverse of unpack in loader.py.
func pack(text string) string {
	var packed bytes.Buffer
	w, _ := zlib.NewWriterLevel(&packed, zlib.BestCompression) // the level is valid, and a Buffer cannot fail
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	var lines strings.Builder
	for line := range slices.Chunk(packed.Bytes(), 90) {
		lines.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
	}
	return lines.String()
}
