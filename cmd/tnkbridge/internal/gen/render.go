package gen

import (
	"bytes"
	_ "embed"
	"fmt"
	"go/format"
	"strings"
)

// support is the end of every generated file. It opens with the imports.
//
//go:embed support.go.txt
var support string

// A writer writes one module's file.
type writer struct {
	text    bytes.Buffer
	module  *module
	format  int
	classes map[string]*class // by path
	names   namespace
}

func (w *writer) line(format string, args ...any) { fmt.Fprintf(&w.text, format+"\n", args...) }

func render(m *module, pkg string, fileFormat int) ([]byte, error) {
	w := &writer{module: m, format: fileFormat, classes: map[string]*class{}, names: reserve("Tuple")}
	// Python's own names are claimed before those that are derived from them.
	for _, c := range m.Classes {
		w.classes[c.Path] = c
		c.goName = w.names.claim(typeName(c.Name))
	}
	names := make([]string, len(m.Functions))
	for _, kind := range []string{"function", "attribute"} {
		for i, f := range m.Functions {
			if f.Kind == kind {
				cut := strings.LastIndexByte(f.Name, '.') + 1 // a chosen name may lie in a submodule
				names[i] = w.names.claim(capitalized(words(f.Name[:cut])) + exported(f.Name[cut:]))
			}
		}
	}

	imports, rest, _ := strings.Cut(strings.ReplaceAll(support, "\r\n", "\n"), "\n)\n")
	w.line(header, w.format, m.Name)
	w.comment(fmt.Sprintf("Package %s calls the Python module %s.", pkg, m.Name), m.Doc)
	w.line("package %s\n\n%s\n)\n", pkg, imports)
	for i, f := range m.Functions {
		w.function(binding{function: f, goName: names[i], path: m.Name + "." + f.Name})
	}
	for _, c := range m.Classes {
		w.class(c)
	}
	w.text.WriteString(rest)

	// gofmt may take several passes to settle on the layout of a comment.
	code := w.text.Bytes()
	for range 10 {
		formatted, err := format.Source(code)
		if err != nil {
			return nil, fmt.Errorf("the bindings of %s are not Go, which is a fault in tnkbridge: %w", m.Name, err)
		}
		if bytes.Equal(formatted, code) {
			break
		}
		code = formatted
	}
	return code, nil
}
