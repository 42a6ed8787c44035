// Package trace turns the trace files of the Nyash engines into tables, and compares them.
//
// A trace is the engine's events, one JSON object to a line. Each line carries
// its version, so any selection of lines is a trace too. Replies among them are
// skipped, so an engine's whole output will do.
package trace

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/engines/internal/vm"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
)

const (
	schema  = 1
	maxLine = 1 << 30
	// dropped is the event that a client writes in place of those that the engine dropped.
	dropped = "Dropped"
)

type event struct {
	rawjson.Value
	name string
	line int
}

func checkNames(only []string) error {
	for _, name := range only {
		if _, ok := vm.MaskOf(name); !ok {
			return fmt.Errorf("there is no event %q; there are %s", name, strings.Join(vm.Events, ", "))
		}
	}
	return nil
}

// read ranges over the events with some names, or over all. An error ends the loop.
func read(r io.Reader, only []string) iter.Seq2[event, error] {
	return func(yield func(event, error) bool) {
		lines := bufio.NewReader(rawjson.Decoded(r))
		for number := 1; ; number++ {
			line, err := rawjson.ReadLine(lines, maxLine)
			if errors.Is(err, io.EOF) {
				return
			}
			e := event{line: number}
			if err == nil && len(line) > 0 {
				err = e.parse(line)
			}
			if err != nil {
				yield(e, fmt.Errorf("line %d: %w", number, err))
				return
			}
			wanted := len(only) == 0 || e.name == dropped || slices.Contains(only, e.name)
			if e.name != "" && wanted && !yield(e, nil) {
				return
			}
		}
	}
}

// parse reads a line. A reply that reports no loss leaves the name empty.
func (e *event) parse(line []byte) (err error) {
	if e.Value, err = rawjson.Parse(line); err != nil {
		return err
	}
	version := e.Get("schema")
	if n, isInt := version.Int(); version != nil && !isInt {
		return fmt.Errorf(`"schema" must be an integer, got %s`, version)
	} else if version != nil && n != schema {
		return fmt.Errorf("the trace has schema %s, and this release reads schema %d", version, schema)
	}
	if e.name, _ = e.Get("event").Text(); e.name != "" {
		return nil
	}
	if !e.Has("ok") {
		return fmt.Errorf(`%s is no event: it has no "event"`, e.Value)
	}
	if count, _ := e.Get("events_dropped").Int(); count > 0 {
		e.name, e.Value = dropped, fmt.Appendf(nil, `{"event":%q,"count":%d}`, dropped, count)
	}
	return nil
}
