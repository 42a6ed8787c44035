package trace

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
)

// maxDifferences is how many differences Diff prints. After the first, most are its consequences.
const maxDifferences = 10

// Diff compares two traces event by event, apart from times and the ids of
// calls, with only the named events if any are named. It writes the first
// differences and a count. A trace that has lost events cannot be compared.
func Diff(w io.Writer, a, b io.Reader, only ...string) (same bool, err error) {
	if err := checkNames(only); err != nil {
		return false, err
	}
	nextA, stopA := iter.Pull2(read(a, only))
	defer stopA()
	nextB, stopB := iter.Pull2(read(b, only))
	defer stopB()
	out := bufio.NewWriter(w)
	defer func() { err = errors.Join(err, out.Flush()) }()
	for events, differences := 0, 0; ; events++ {
		x, errA, _ := nextA()
		y, errB, _ := nextB()
		if err := errors.Join(x.usable("first", errA), y.usable("second", errB)); err != nil {
			return false, err
		}
		if x.Value == nil && y.Value == nil {
			fmt.Fprintf(out, "%d of %d events differ\n", differences, events)
			return differences == 0, nil
		}
		if x.comparisonKey() != y.comparisonKey() {
			if differences++; differences <= maxDifferences {
				fmt.Fprintf(out, "event %d:\n- %s\n+ %s\n", events+1, x.describe(), y.describe())
			}
		}
	}
}

func (e event) usable(which string, err error) error {
	if err != nil {
		return fmt.Errorf("the %s trace: %w", which, err)
	}
	if e.name == dropped {
		return fmt.Errorf("the %s trace is incomplete: line %d says that %s events were dropped", which, e.line, e.Get("count"))
	}
	return nil
}

// comparisonKey returns the members that two runs of one program share, in one order.
func (e event) comparisonKey() string {
	var members []string
	for key, member := range e.Members() {
		if name, _ := key.Text(); name != "ts" && name != "call" && name != "schema" && name != "event" {
			var compact bytes.Buffer
			_ = json.Compact(&compact, member) // it is valid
			members = append(members, string(key)+":"+compact.String())
		}
	}
	slices.Sort(members)
	return e.name + " {" + strings.Join(members, ",") + "}"
}

func (e event) describe() string {
	if e.Value == nil {
		return "(the trace has ended)"
	}
	return fmt.Sprintf("line %d: %s", e.line, escapeControls(e.comparisonKey()))
}
