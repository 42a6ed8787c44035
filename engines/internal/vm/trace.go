package vm

import (
	"slices"
	"strconv"

	"github.com/tnkbridge/tnkbridge/internal/rawjson"
)

type event uint8

const (
	eventEnterFunc event = iota
	eventExitFunc
	eventBlock
	eventPhiMerge
	eventLoopIter
	eventBranch
	eventExternCall
	eventSafepoint
	eventBarrier
)

// Events are the names of the events.
var Events = []string{
	"EnterFunc", "ExitFunc", "Block", "PhiMerge", "LoopIter", "Branch", "ExternCall", "Safepoint", "Barrier",
}

// A Mask is a set of events.
type Mask uint16

// MaskOf returns the mask with the one event that has a name.
func MaskOf(name string) (_ Mask, ok bool) {
	if e := slices.Index(Events, name); e >= 0 {
		return 1 << e, true
	}
	return 0, false
}

func (mask Mask) has(e event) bool { return mask>>e&1 != 0 }

// A value in an event is left out if it is longer than previewBytes, or would end after eventBytes.
const (
	previewBytes = 4 << 10
	eventBytes   = 64 << 10
)

func (m *machine) trace(in *inst, at *site) {
	e, detail, values := event(in.b), uint32(in.a), m.gather(in)
	if e == eventLoopIter {
		m.begin(e, detail)
	} else {
		m.begin(e, at.block)
	}
	switch e {
	case eventEnterFunc:
		m.addArgs(values)
	case eventPhiMerge:
		m.addNumber("dst", detail)
		fallthrough
	case eventExitFunc:
		m.addKey("value")
		m.addValue(values[0])
	case eventBranch:
		m.addKey("cond")
		m.line = strconv.AppendBool(m.line, detail == 0)
		m.addNumber("target", at.Targets[detail])
	case eventBarrier:
		m.addText("kind", at.Name)
		m.addNumber("ptr", at.ID)
	}
	m.Emit(m.line)
}

func (m *machine) traceExtern(at *site, name string, args []value) {
	m.begin(eventExternCall, at.block)
	m.addText("name", name)
	m.addArgs(args)
	m.Emit(m.line)
}

func (m *machine) begin(e event, block uint32) {
	m.line = rawjson.AppendText(append(m.line[:0], `{"event":`...), Events[e])
	m.addText("func", m.fn.name)
	m.addNumber("block", block)
}

func (m *machine) addKey(key string) {
	m.line = append(append(append(m.line, `,"`...), key...), `":`...)
}

func (m *machine) addText(key, text string) {
	m.addKey(key)
	m.line = rawjson.AppendText(m.line, text)
}

func (m *machine) addNumber(key string, n uint32) {
	m.addKey(key)
	m.line = strconv.AppendUint(m.line, uint64(n), 10)
}

func (m *machine) addArgs(args []value) {
	m.line = append(m.line, `,"args":[`...)
	for i, arg := range args {
		if i > 0 {
			m.line = append(m.line, ',')
		}
		m.addValue(arg)
	}
	m.line = append(m.line, ']')
}

// addValue asks nothing of a host, and cannot fail: tracing must not change what a program does.
func (m *machine) addValue(v value) {
	line, err := m.appendJSON(m.line, v, encoding{limit: min(len(m.line)+previewBytes, eventBytes)})
	if err != nil {
		line = append(openBox(line[:len(m.line)], v), `,"omitted":true}`...)
	}
	m.line = line
}
