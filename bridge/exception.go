package bridge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/goccy/go-json"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// membersInText is how many members of a group its text names.
const membersInText = 5

// A PythonError is an exception that Python code raised. Print it with %+v to see the traceback.
type PythonError struct {
	Type      string       // the name of its class, such as "KeyError"
	Message   string       // its str, with any lone surrogate spelled as \udXXX
	Traceback string       // as Python prints it, causes included
	Bases     []string     // the names of its base classes, nearest first
	Cause     *PythonError // what it was raised from, or while handling

	// Suggestion is the nearest name that exists, if an attribute was missing.
	Suggestion string

	Module  string         // that defines its class, such as "builtins" or "requests.exceptions"
	Members []*PythonError // of an ExceptionGroup

	baseModules []string
	attributes  string // a dict, as JSON
	origin      error  // of a callback
}

func (e *PythonError) Error() string {
	text := e.Type
	if e.Message != "" {
		text += ": " + e.Message
	}
	if e.Suggestion != "" {
		text += " (did you mean '" + e.Suggestion + "'?)"
	}
	if len(e.Members) == 0 {
		return text
	}
	var members []string
	for _, member := range e.Members[:min(len(e.Members), membersInText)] {
		members = append(members, member.Error())
	}
	if len(e.Members) > membersInText {
		members = append(members, "…")
	}
	return text + " [" + strings.Join(members, "; ") + "]"
}

// Matches reports whether Python's `except class:` would catch the exception. A bare
// name, such as "ConnectionError", matches a class of any module. A dotted one, such as
// "requests.ConnectionError", matches a class of that module or of one below it.
func (e *PythonError) Matches(class string) bool {
	dot := strings.LastIndexByte(class, '.')
	if dot < 0 {
		return e.Type == class || slices.Contains(e.Bases, class)
	}
	is := func(name, module string) bool {
		return name == class[dot+1:] && strings.HasPrefix(module+".", class[:dot+1])
	}
	for i := range min(len(e.Bases), len(e.baseModules)) {
		if is(e.Bases[i], e.baseModules[i]) {
			return true
		}
	}
	return is(e.Type, e.Module)
}

// Attr converts a public attribute of the exception, and stores it where the pointer into
// points. The path may be dotted, as in "response.status_code", and a step of it may be a
// mapping's key. An empty path stands for all attributes. It does not ask Python: they
// were copied with the exception, and docs/values.md says how far.
func (e *PythonError) Attr(path string, into any) error {
	v := tnkvalue.Dict()
	if e.attributes != "" {
		if err := v.UnmarshalJSON([]byte(e.attributes)); err != nil {
			return fmt.Errorf("%w: %w", ErrProtocol, err)
		}
	}
	for name := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '.' }) {
		var found bool
		if v, found = entryNamed(v, name); !found {
			return fmt.Errorf("%w: the copy of the %s has no attribute %q", ErrTypeMismatch, e.Type, path)
		}
		if v.Kind() == tnkvalue.KindEllipsis {
			return fmt.Errorf("%w: %q of the %s was not copied: it is too large, too deep or a credential",
				ErrTypeMismatch, name, e.Type)
		}
	}
	if err := (tnkvalue.Codec{}).Into(v, into); err != nil {
		return fmt.Errorf("attribute %q of the %s: %w", path, e.Type, err)
	}
	return nil
}

// entryNamed prefers the exact key, and otherwise ignores case, as the headers of HTTP do.
func entryNamed(dict tnkvalue.Value, name string) (entry tnkvalue.Value, found bool) {
	for key, value := range dict.Entries() {
		switch text, _ := key.Text(); {
		case text == name:
			return value, true
		case !found && strings.EqualFold(text, name):
			entry, found = value, true
		}
	}
	return entry, found
}

// Unwrap returns the error of the Go callback that led to the exception, the
// members of a group, and the exception's cause, where there are such.
func (e *PythonError) Unwrap() []error {
	var errs []error
	if e.origin != nil {
		errs = append(errs, e.origin)
	}
	for _, member := range e.Members {
		errs = append(errs, member)
	}
	if e.Cause != nil {
		errs = append(errs, e.Cause)
	}
	return errs
}

// wireError is the error member of a reply.
type wireError struct {
	Code       string          `json:"code"`
	Type       string          `json:"py_type"`
	Message    string          `json:"message"`
	Traceback  string          `json:"traceback"`
	Bases      []string        `json:"bases"`
	Modules    []string        `json:"modules"` // of the type, and then of each base
	Attributes json.RawMessage `json:"attributes"`
	Members    []wireError     `json:"members"`
	Cause      *wireError      `json:"cause"`
}

func (w *wireError) exception() *PythonError {
	if w == nil {
		return nil
	}
	e := &PythonError{
		Type: w.Type, Message: w.Message, Traceback: w.Traceback, Bases: w.Bases, Cause: w.Cause.exception(),
		attributes: string(w.Attributes),
	}
	if len(w.Modules) > 0 {
		e.Module, e.baseModules = w.Modules[0], w.Modules[1:]
	}
	for i := range w.Members {
		e.Members = append(e.Members, w.Members[i].exception())
	}
	return e
}
