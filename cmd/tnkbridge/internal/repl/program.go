package repl

import (
	"fmt"
	"go/format"
	"go/scanner"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// A program is the Go code of the calls that have succeeded. Each variable is assigned once.
type program struct {
	steps []step
	start int // of the last input's steps
	names map[string]bool
}

type step struct {
	name  string // of the variable that it defines, if any
	code  string
	fails bool
}

var takenNames = strings.Fields("_ bridge context ctx err fmt log py tnkvalue")

const frame = `package main

import (
	"context"
%s	"log"

	"github.com/tnkbridge/tnkbridge/bridge"
%s)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	py, err := bridge.Start(ctx%s)
	if err != nil {
		return err
	}
	defer py.Close()

%s	return nil
}
`

func (p *program) begin() { p.start = len(p.steps) }

func (p *program) has(name string) bool { return p.names[name] }

func (p *program) add(hint, code string, fails bool) string {
	if !token.IsIdentifier(hint) || hint == "_" {
		hint = "v"
	}
	name := hint
	for n := 2; p.names[name] || slices.Contains(takenNames, name) || types.Universe.Lookup(name) != nil; n++ {
		name = fmt.Sprint(hint, n)
	}
	if p.names == nil {
		p.names = map[string]bool{}
	}
	p.names[name], p.steps = true, append(p.steps, step{name, code, fails})
	return name
}

// call adds a call that has a result and an error, and returns the result's variable.
func (p *program) call(hint, code string) string { return p.add(hint, code, true) }

// define adds a variable, and returns its name.
func (p *program) define(hint, code string) string { return p.add(hint, code, false) }

// do adds a call that has only an error.
func (p *program) do(code string) { p.steps = append(p.steps, step{code: code, fails: true}) }

func (p *program) print(name string) {
	p.steps = append(p.steps, step{code: "fmt.Println(" + name + ")"})
}

// last returns the last input's code, with the checks of errors left out.
func (p *program) last() string {
	if p.start == len(p.steps) {
		return "// The last input made no call that succeeded.\n"
	}
	var b strings.Builder
	for _, s := range p.steps[p.start:] {
		switch {
		case s.name != "" && s.fails:
			b.WriteString(s.name + ", err := ")
		case s.name != "":
			b.WriteString(s.name + " := ")
		case s.fails:
			b.WriteString("err = ")
		}
		b.WriteString(s.code + "\n")
	}
	return b.String()
}

// whole returns a main package that starts Python with the given code for its options.
func (p *program) whole(options []string) ([]byte, error) {
	const check = "err != nil {\n\t\treturn err\n\t}\n"
	used := p.used()
	var body strings.Builder
	for _, s := range p.steps {
		switch {
		case used[s.name] && s.fails:
			fmt.Fprintf(&body, "\t%s, err := %s\n\tif %s", s.name, s.code, check)
		case used[s.name]:
			fmt.Fprintf(&body, "\t%s := %s\n", s.name, s.code)
		case s.name != "" && s.fails:
			fmt.Fprintf(&body, "\tif _, err := %s; %s", s.code, check)
		case s.fails:
			fmt.Fprintf(&body, "\tif err := %s; %s", s.code, check)
		case s.name == "":
			fmt.Fprintf(&body, "\t%s\n", s.code)
		}
	}
	var standard, own, start string
	if used["fmt"] {
		standard = "\t\"fmt\"\n"
	}
	for _, option := range options {
		start += ", " + option
	}
	if strings.Contains(start, "sandbox.Option(") {
		own += "\t\"github.com/tnkbridge/tnkbridge/sandbox\"\n"
	}
	if strings.Contains(start, "security.Policy{") {
		own += "\t\"github.com/tnkbridge/tnkbridge/security\"\n"
	}
	if strings.Contains(start, "requirements.File(") {
		own += "\t\"github.com/tnkbridge/tnkbridge/requirements\"\n"
	}
	if used["tnkvalue"] {
		own += "\t\"github.com/tnkbridge/tnkbridge/tnkvalue\"\n"
	}
	return format.Source(fmt.Appendf(nil, frame, standard, own, start, &body))
}

// used returns the identifiers that the steps refer to.
func (p *program) used() map[string]bool {
	used := map[string]bool{}
	for _, s := range p.steps {
		var tokens scanner.Scanner
		tokens.Init(token.NewFileSet().AddFile("", -1, len(s.code)), []byte(s.code), nil, 0)
		for before := token.ILLEGAL; before != token.EOF; {
			_, kind, text := tokens.Scan()
			if kind == token.IDENT && before != token.PERIOD {
				used[text] = true
			}
			before = kind
		}
	}
	return used
}
