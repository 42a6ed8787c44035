package repl

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"
)

var errQuit = errors.New("quit")

const help = `Type Python: calls, attributes, items, operators, literals, import, del and assignment.
A module needs no import, and _ is the last result.

  :go       the Go code for the last input
  :go all   the whole session as a Go program
  :vars     the variables and their types
  :quit     leave, as Ctrl-D does

Tab completes, Up and Ctrl-R search the history, and Ctrl-C interrupts a call.
`

var commands = map[string]func(*Session) error{
	":help":   func(s *Session) error { return s.print(help) },
	":go":     func(s *Session) error { return s.print(s.code.last()) },
	":go all": (*Session).printProgram,
	":vars":   (*Session).printVariables,
	":quit":   quit,
	"exit()":  quit,
	"quit()":  quit,
}

func quit(*Session) error { return errQuit }

func (s *Session) print(text string) error {
	_, err := io.WriteString(s.out, text)
	return err
}

func (s *Session) printVariables() error {
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	for _, name := range slices.Sorted(maps.Keys(s.vars)) {
		fmt.Fprintf(table, "%s\t%s\n", name, s.vars[name].typeName())
	}
	return table.Flush()
}

func (s *Session) printProgram() error {
	code, err := s.code.whole(s.OptionsCode)
	if err != nil {
		return err
	}
	return s.print(string(code))
}
