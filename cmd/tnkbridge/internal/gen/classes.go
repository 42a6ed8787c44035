package gen

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// operatorNames are those of the methods of bridge.Object that they stand in for, or else Go's custom.
var operatorNames = map[string]string{"__call__": "Call", "__getitem__": "Item", "__iter__": "All", "__aiter__": "All"}

func (w *writer) class(c *class) {
	members := memberNames()
	switch c.Kind {
	case "exception":
		w.comment(fmt.Sprintf("%s names the exception %s, for [bridge.PythonError.Matches].", c.goName, c.Path), c.Doc)
		w.line("const %s = %q\n", c.goName, c.Value)
	case "enum":
		w.enum(c, members)
	case "record", "dict":
		w.record(c, members)
	default:
		w.handle(c)
	}
	if c.New != nil {
		constructor := *c.New
		constructor.Result = hint{Kind: "named", Name: c.Path}
		w.function(binding{function: &constructor, goName: w.names.claim("New" + c.goName), path: c.Path})
	}

	var bindings []binding
	for _, f := range c.Functions {
		b := binding{function: f, path: c.Path + "." + f.Name}
		if name := cmp.Or(operatorNames[f.Name], exported(f.Name)); f.Kind == "function" {
			b.goName = w.names.claim(c.goName + name)
		} else {
			b.goName, b.owner = members.claim(name), c
		}
		bindings = append(bindings, b)
	}
	for _, b := range bindings {
		if w.function(b); b.Settable {
			b.goName = members.claim("Set" + b.goName)
			w.setter(b)
		}
	}
}

func (w *writer) handle(c *class) {
	w.comment(fmt.Sprintf("%s is an instance of %s, which stays in Python.", c.goName, c.Path), c.Doc)
	w.line("type %s struct {\nbridge.Object `py:\"-\"`\npy bridge.Caller\n}\n", c.goName)
	wrap := w.names.claim("Wrap" + c.goName)
	w.comment(fmt.Sprintf("%s gives the methods of %s to an object that came from py. It checks nothing.", wrap, c.goName))
	w.line("func %s(py bridge.Caller, o bridge.Object) %s { return %[2]s{o, py} }\n", wrap, c.goName)
	for _, member := range c.Members { // of an enum whose values are no Go constants
		f := &function{Kind: "attribute", Result: hint{Kind: "named", Name: c.Path}}
		w.function(binding{function: f, goName: w.names.claim(c.goName + exported(member.Name)), path: c.Path + "." + member.Name})
	}
}

func (w *writer) record(c *class, members namespace) {
	w.comment(fmt.Sprintf("%s is a copy of a %s.", c.goName, c.Path), c.Doc)
	w.line("type %s struct {", c.goName)
	var decoded strings.Builder
	for _, f := range c.Fields {
		name, h, key := members.claim(exported(f.Name)), w.fieldHint(c, f), f.Name
		if f.Optional {
			key += ",omitempty"
		}
		tag := "py:" + strconv.Quote(key)
		if strconv.CanBackquote(tag) {
			tag = "`" + tag + "`"
		} else {
			tag = strconv.Quote(tag)
		}
		w.line("%s %s %s", name, w.goType(h, both), tag)
		fmt.Fprintf(&decoded, "%s: pyField(s, fields, %q, %s),\n", name, f.Name, w.decoder(h, both))
	}
	w.line("}\n")
	if c.Kind == "dict" {
		w.pythonClass(c, "dict")
	} else {
		w.pythonClass(c, c.Path)
	}
	if w.holdsHandle(hint{Kind: "named", Name: c.Path}, out) {
		w.line("func pyDecode%s(s *pyScope, o bridge.Object) %[1]s {", c.goName)
		w.line("fields := pyCopy[map[string]bridge.Object](s, o)\nreturn %s{\n%s}\n}\n", c.goName, &decoded)
	}
}

func (w *writer) enum(c *class, members namespace) {
	w.comment(fmt.Sprintf("%s is the value of a member of %s.", c.goName, c.Path), c.Doc)
	w.line("type %s %s\n", c.goName, map[string]string{"int": "int64", "float": "float64", "str": "string"}[c.Base.Kind])
	w.comment(fmt.Sprintf("The members of %s.", c.Path))
	w.line("const (")
	var cases strings.Builder
	seen := map[string]bool{}
	for _, member := range c.Members {
		name, value := w.names.claim(c.goName+exported(member.Name)), member.Value
		if c.Base.Kind == "str" {
			value = strconv.Quote(value)
		}
		w.line("%s %s = %s", name, c.goName, value)
		if !seen[value] { // otherwise it is an alias
			seen[value] = true
			fmt.Fprintf(&cases, "case %s:\nreturn %q\n", name, member.Name)
		}
	}
	w.line(")\n")
	w.pythonClass(c, c.Path)
	if c.Base.Kind == "int" {
		w.comment(members.claim("String") + " returns the member's name.")
		w.line("func (recv %s) String() string {\nswitch recv {\n%s}", c.goName, &cases)
		w.line("return fmt.Sprintf(\"%s(%%d)\", int64(recv))\n}\n", c.goName)
	}
}

func (w *writer) pythonClass(c *class, path string) {
	w.comment("PythonClass names what the value becomes as an argument.")
	w.line("func (%s) PythonClass() string { return %q }\n", c.goName, path)
}
