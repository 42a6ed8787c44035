package vm

import (
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

var externs = map[string]method{}

func init() {
	printer := func(stderr bool, prefix string) method {
		return method{anything, func(m *machine, args []value) (value, error) {
			if stderr {
				return m.print(&m.result.Stderr, prefix, args)
			}
			return m.print(&m.result.Stdout, prefix, args)
		}}
	}
	concat := func(m *machine, args []value) (value, error) { return m.concat(args...) }
	for names, extern := range map[string]method{
		"print env.console.log nyash.console.log nyash.builtin.print": printer(false, ""),
		"env.console.warn nyash.console.warn":                         printer(true, "[warn] "),
		"env.console.error nyash.console.error":                       printer(true, "[error] "),
		"error":                                                       printer(true, "Error: "),

		"nyash.string.concat_hh":         {"vv", concat},
		"nyash.string.concat3_hhh":       {"vvv", concat},
		"nyash.string.substring_len_hii": {"sii", func(_ *machine, args []value) (value, error) { return count(len(substring(args))) }},
		"env.now_ms":                     {"", func(*machine, []value) (value, error) { return integer(time.Now().UnixMilli()), nil }},
		"exit":                           {"?i", externExit},
		"panic":                          {"?v", externPanic},
		"env.get env.set env.file.read": {anything, func(*machine, []value) (value, error) {
			return void, fault.New(fault.Denied, "a program may not reach files or environment variables")
		}},
	} {
		for name := range strings.FieldsSeq(names) {
			externs[name] = extern
		}
	}
}

// anything is the signature of an extern that ignores the arguments that it has no use for.
const anything = "*"

func (m *machine) extern(at *site, name string, args []value) (value, error) {
	if name == ir.BoxNew { // which is NewBox by another name, and so no event
		if len(args) == 0 || !args[0].is(kindString) {
			return void, fault.New(fault.Type, "%s takes the name of a type first", name)
		}
		return m.newBox(args[0].o.text, args[1:])
	}
	if m.Mask.has(eventExternCall) {
		m.traceExtern(at, name, args)
	}
	extern, ok := externs[name]
	switch {
	case !ok:
		return m.remoteExtern(name, args)
	case extern.signature != anything && !extern.accepts(args):
		return void, extern.refusal(name, args)
	}
	return extern.run(m, args)
}

// print adds a line with the first argument to one of the call's two outputs.
func (m *machine) print(to *[]byte, prefix string, args []value) (_ value, err error) {
	var text string
	if len(args) > 0 && args[0].is(kindVoid) {
		text = "null"
	} else if len(args) > 0 {
		if text, err = m.text(args[0]); err != nil {
			return void, err
		}
	}
	if len(m.result.Stdout)+len(m.result.Stderr)+len(prefix)+len(text) >= m.Limits.Output {
		return void, fault.New(fault.Limit, "the program prints more than the limit of %d bytes", m.Limits.Output)
	}
	*to = append(append(append(*to, prefix...), text...), '\n')
	return void, nil
}

func externExit(m *machine, args []value) (value, error) {
	if m.result.Exited = true; len(args) == 0 {
		return void, callEnd{integer(0)}
	}
	return void, callEnd{args[0]}
}

func externPanic(m *machine, args []value) (_ value, err error) {
	var text string
	if len(args) > 0 {
		if text, err = m.text(args[0]); err != nil {
			return void, err
		}
	}
	return void, fault.New(fault.Panic, "panic: %.10000s", text)
}
