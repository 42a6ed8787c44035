package gen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A binding is a function with its place in the Go package.
type binding struct {
	*function
	goName string
	path   string // its dotted name
	owner  *class // if it has a receiver
}

// mostResults is the length up to which a tuple becomes several results.
const mostResults = 6

func (w *writer) function(b binding) {
	locals := localNames()
	results, ending := w.results(b.Result, locals)
	options := w.options(b)
	params, steps := w.parameters(b, locals, options)

	verb := "calls"
	if b.Kind == "attribute" {
		verb = "reads"
	}
	summary := fmt.Sprintf("%s %s %s.", b.goName, verb, b.path)
	if len(b.Omitted) > 0 {
		summary += "\nIt lacks the options that would change the type of its result: " + strings.Join(b.Omitted, ", ") + "."
	}
	w.comment(summary, b.Doc)
	w.open(b, params, results)
	if b.Kind == "attribute" {
		w.line("call.reads = true")
	} else if c := b.owner; c != nil && c.Kind == "record" && !c.Frozen {
		w.line("call.after = pyUpdate(recv, %s)", w.decoder(hint{Kind: "named", Name: c.Path}, out))
	}
	w.line("%s%s\n}\n", steps, ending)
	options.write(w, b)
}

// setter writes the method that assigns to an attribute.
func (w *writer) setter(b binding) {
	w.comment(fmt.Sprintf("%s assigns to %s.", b.goName, b.path))
	w.open(b, []string{"value " + w.goType(b.Result, in)}, "error")
	w.line("return call.assign(value)\n}\n")
}

// open writes a func's signature, and the statement that begins its call.
func (w *writer) open(b binding, params []string, results string) {
	receiver, first := "", []string{"ctx context.Context", "py bridge.Caller"}
	begin := fmt.Sprintf("pyFunction(ctx, py, %q)", b.path)
	switch c := b.owner; {
	case c == nil && b.Kind == "attribute":
		module := cmp.Or(b.Module, w.module.Name)
		begin = fmt.Sprintf("pyVariable(ctx, py, %q, %q)", module, strings.TrimPrefix(b.path, module+"."))
	case c == nil:
	case c.isHandle():
		receiver, first = "(recv "+c.goName+") ", first[:1]
		begin = fmt.Sprintf("pyMethod(ctx, recv.py, recv.Object, %q)", b.Name)
	default:
		if receiver = "(recv " + c.goName + ") "; !c.Frozen {
			receiver = "(recv *" + c.goName + ") "
		}
		begin = fmt.Sprintf("pyMethod(ctx, py, recv, %q)", b.Name)
	}
	w.line("func %s%s(%s) %s {\ncall := %s", receiver, b.goName, strings.Join(append(first, params...), ", "), results, begin)
}

// results returns a func's results, and the statements that make the call and return them.
func (w *writer) results(h hint, locals namespace) (results, ending string) {
	run := func(verb string, h hint) string {
		if w.holdsHandle(h, out) {
			return fmt.Sprintf("return %s(call, %s)", verb, w.decoder(h, out))
		}
		return fmt.Sprintf("return %s[%s](call, nil)", verb, w.resultType(h))
	}
	switch {
	case h.Kind == "none":
		return "error", "return call.unpack()"
	case h.Kind == "iterator" || h.Kind == "iterable":
		return "iter.Seq2[" + w.resultType(h.Args[0]) + ", error]", run("pyEach", h.Args[0])
	case h.Kind != "tuple" || len(h.Args) < 2 || len(h.Args) > mostResults:
		return "(" + w.resultType(h) + ", error)", run("pyResult", h)
	}
	var names, declared, targets []string
	for i, item := range h.Args {
		name, t, decoder := locals.claim(fmt.Sprint("r", i)), w.resultType(item), w.decoder(item, out)
		if t == objectType {
			decoder = "pyCopy[" + t + "]"
		}
		names, declared = append(names, name), append(declared, name+" "+t)
		targets = append(targets, fmt.Sprintf("pyInto(&%s, %s)", name, decoder))
	}
	return "(" + strings.Join(declared, ", ") + ", err error)",
		fmt.Sprintf("err = call.unpack(%s)\nreturn %s, err", strings.Join(targets, ", "), strings.Join(names, ", "))
}

// parameters returns a func's parameters, and the statements that add them to the call.
func (w *writer) parameters(b binding, locals namespace, options optionStruct) (params []string, steps string) {
	var body strings.Builder
	step := func(format string, args ...any) { fmt.Fprintf(&body, format+"\n", args...) }
	var variadic, rest string
	if at := slices.IndexFunc(b.Params, func(p param) bool { return p.Kind == "args" }); at >= 0 {
		rest = locals.claim(local(b.Params[at].Name))
		variadic = rest + " ..." + w.goType(b.Params[at].Type, in)
	}
	if options.name != "" {
		step("opts = pyOrZero(opts)")
	}
	for _, p := range b.Params {
		field := "opts." + options.fields[p.Name]
		switch {
		case p.Kind == "args":
			step("pyArgs(call, %s)", rest)
		case p.Kind == "kwargs":
			step("pyKeywords(call, %s)", field)
		case p.Optional && p.Kind == "positional":
			step("call.option(%q, %s, true)", p.Name, field)
		case p.Optional && p.Kind == "either" && rest != "":
			step("call.option(%q, %s, len(%s) > 0)", p.Name, field, rest)
		case p.Optional:
			step("call.option(%q, %s, false)", p.Name, field)
		default:
			name := locals.claim(local(p.Name))
			params = append(params, name+" "+w.goType(p.Type, in))
			if p.Kind == "keyword" {
				step("call.keyword(%q, %s)", p.Name, name)
			} else {
				step("call.arg(%s)", name)
			}
		}
	}
	if options.name != "" {
		params = append(params, "opts *"+options.name)
	}
	if variadic != "" {
		params = append(params, variadic)
	}
	return params, body.String()
}

// An optionStruct holds a function's optional parameters. It has no name if there are none.
type optionStruct struct {
	name   string
	fields map[string]string // by Python's name
}

func (w *writer) options(b binding) optionStruct {
	o, names := optionStruct{fields: map[string]string{}}, namespace{}
	for _, p := range b.Params {
		if p.Optional || p.Kind == "kwargs" {
			o.fields[p.Name] = names.claim(exported(p.Name))
		}
	}
	if len(o.fields) > 0 {
		o.name = w.names.claim(cmp.Or(b.owner, &class{}).goName + b.goName + "Options")
	}
	return o
}

func (o optionStruct) write(w *writer, b binding) {
	if o.name == "" {
		return
	}
	w.comment(fmt.Sprintf("%s are the optional arguments of %s. One that is nil is left out.", o.name, b.path))
	w.line("type %s struct {", o.name)
	for _, p := range b.Params {
		switch field := o.fields[p.Name]; {
		case p.Kind == "kwargs":
			w.comment(field + " are further keyword arguments.")
			w.line("%s map[string]%s", field, w.goType(p.Type, in))
		case p.Optional:
			if p.Default != "" {
				w.comment(fmt.Sprintf("%s is %s by default.", field, p.Default))
			}
			w.line("%s %s", field, w.optionType(p))
		}
	}
	w.line("}\n")
}
