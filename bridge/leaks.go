package bridge

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// leakFrames is how many callers tell one leak from another. More than one, since the nearest may be a wrapper.
const leakFrames = 3

// A Leak is the live handles of one Python type that one place in the program made.
type Leak struct {
	Type  string
	Count int
	// Stack is the line that made them, and its nearest callers. It is empty
	// for the arguments of a callback.
	Stack []runtime.Frame
}

func (l Leak) String() string {
	text := fmt.Sprintf("%d %s", l.Count, l.Type)
	if len(l.Stack) == 0 {
		return text + ", passed to a callback"
	}
	relation := ", made at"
	for _, frame := range l.Stack {
		text += fmt.Sprintf("%s %s:%d (%s)", relation, frame.File, frame.Line, path.Base(frame.Function))
		relation = "\n    called from"
	}
	return text
}

// WithLeakReport records the Go line that makes each handle, for [Bridge.Leaks].
// Close writes the handles that are still live to w, unless there are none or w is nil.
func WithLeakReport(w io.Writer) Option {
	return func(c *config) { c.ledger = &ledger{report: w, births: map[claim]birth{}} }
}

// Leaks lists the handles that have been neither closed nor collected, the most
// numerous first. It does not ask the worker, and needs [WithLeakReport].
func (b *Bridge) Leaks() []Leak { return b.config.ledger.leaks(b) }

// Leaks is [Bridge.Leaks] for all of the pool's workers.
func (p *Pool) Leaks() []Leak { return p.ledger.leaks(nil) }

// A ledger knows where each handle was made. It does not keep any from being collected.
type ledger struct {
	mu     sync.Mutex
	report io.Writer
	births map[claim]birth
}

type birth struct {
	session  *Session
	typeName string
	callers  []uintptr
}

func (l *ledger) add(c claim, session *Session, typeName string) {
	var callers [1024]uintptr // a conversion recurses as deep as its value is nested
	b := birth{session, typeName, slices.Clone(callers[:runtime.Callers(2, callers[:])])}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.births[c] = b
}

func (l *ledger) remove(c claim) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.births, c)
}

// leaks groups the live handles of one bridge, or with nil of all.
func (l *ledger) leaks(of *Bridge) []Leak {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	births := maps.Clone(l.births)
	l.mu.Unlock()
	groups := map[string]Leak{}
	for c, b := range births {
		if (of == nil || c.link.bridge == of) && !b.session.closed.Load() && c.link.conn.Err() == nil {
			leak := Leak{Type: b.typeName, Stack: programFrames(b.callers)}
			key := leak.String()
			leak.Count = groups[key].Count + 1
			groups[key] = leak
		}
	}
	return slices.SortedFunc(maps.Values(groups), func(a, b Leak) int {
		return cmp.Or(b.Count-a.Count, strings.Compare(a.String(), b.String()))
	})
}

func (l *ledger) writeReport(of *Bridge) {
	if l == nil || l.report == nil {
		return
	}
	var text strings.Builder
	for _, leak := range l.leaks(of) {
		fmt.Fprintln(&text, " ", leak)
	}
	if text.Len() > 0 {
		l.mu.Lock()
		defer l.mu.Unlock()
		fmt.Fprint(l.report, "tnkbridge: handles that were not closed:\n", text.String())
	}
}

// programFrames returns the nearest callers outside this library. It goes by
// file, because a closure that is inlined takes its caller's name.
func programFrames(callers []uintptr) (found []runtime.Frame) {
	_, here, _, _ := runtime.Caller(0)
	root := path.Dir(path.Dir(here)) + "/"
	for frames, more := runtime.CallersFrames(callers), true; more && len(found) < leakFrames; {
		var frame runtime.Frame
		frame, more = frames.Next()
		folder, _, _ := strings.Cut(strings.TrimPrefix(frame.File, root), "/")
		ours := strings.HasPrefix(frame.File, root) && !strings.HasSuffix(frame.File, "_test.go") &&
			slices.Contains([]string{"bridge", "tnkvalue", "tables"}, folder)
		if pkg, _, _ := strings.Cut(frame.Function, "."); !ours && pkg != "runtime" && pkg != "reflect" {
			found = append(found, frame)
		}
	}
	return found
}
