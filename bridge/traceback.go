package bridge

import (
	"errors"
	"fmt"
	"strings"
)

// Format implements [fmt.Formatter]. The verb %+v adds Python's traceback, with its causes.
func (e *PythonError) Format(f fmt.State, verb rune) { formatError(f, verb, e, e) }

// A traced error has a Python exception inside it, whose traceback %+v would otherwise not reach.
type traced struct {
	error
	raised *PythonError
}

func (e traced) Unwrap() error                 { return e.error }
func (e traced) Format(f fmt.State, verb rune) { formatError(f, verb, e.error, e.raised) }

// withTraceback makes %+v work on an error that may wrap an exception.
func withTraceback(err error) error {
	if _, formats := err.(fmt.Formatter); err == nil || formats {
		return err
	}
	if raised, ok := errors.AsType[*PythonError](err); ok {
		return traced{err, raised}
	}
	return err
}

func formatError(f fmt.State, verb rune, err error, raised *PythonError) {
	if verb != 'v' || !f.Flag('+') {
		fmt.Fprintf(f, fmt.FormatString(f, verb), err.Error())
		return
	}
	fmt.Fprint(f, err.Error())
	// Where no Python code ran, the traceback only repeats the message.
	if traceback := strings.TrimRight(raised.Traceback, "\n"); !strings.Contains(err.Error(), traceback) {
		fmt.Fprint(f, "\n", traceback)
	}
	if raised.origin != nil {
		fmt.Fprintf(f, "\n\nThe Go callback failed with: %+v", raised.origin)
	}
}
