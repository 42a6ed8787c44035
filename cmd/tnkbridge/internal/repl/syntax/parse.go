package syntax

import (
	"slices"
	"strings"
)

const deepest = 200 // as Python's own parser

// levels are the binary operators, loosest first. Comparisons and ** have rules of their own.
var levels = [][]string{{"|"}, {"^"}, {"&"}, {"<<", ">>"}, {"+", "-"}, {"*", "/", "//", "%", "@"}}

var (
	comparisons = []string{"==", "!=", "<", "<=", ">", ">=", "in", "is", "not"}
	constants   = map[string]any{"None": nil, "True": true, "False": false}
	keywords    = strings.Fields("None True False as await del from import in is not")
	unsupported = strings.Fields(`and assert async break class continue def elif else except finally for global if
		lambda nonlocal or pass raise return try while with yield`)
)

// A parser keeps its first error, and from then on sees the end of the input.
type parser struct {
	tokens []token
	depth  int
	err    error
}

// Parse parses statements that are separated by semicolons or line ends.
func Parse(source string) ([]Statement, error) {
	tokens, err := scan(source)
	if err != nil {
		return nil, err
	}
	p := &parser{tokens: tokens}
	var statements []Statement
	for !p.at("") {
		if !p.take(";") {
			statements = append(statements, p.statement()...)
			if !p.at("") {
				p.expect(";")
			}
		}
	}
	if p.err != nil {
		return nil, p.err
	}
	return statements, nil
}

func (p *parser) at(texts ...string) bool { return slices.Contains(texts, p.tokens[0].text) }

func (p *parser) next() token {
	t := p.tokens[0]
	if len(p.tokens) > 1 {
		p.tokens = p.tokens[1:]
	}
	return t
}

func (p *parser) take(text string) bool { return p.at(text) && p.next().text == text }

func (p *parser) expect(text string) {
	if !p.take(text) {
		p.unexpected()
	}
}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err, p.tokens = errorf(format, args...), []token{{}}
	}
}

func (p *parser) unexpected() {
	switch t := p.tokens[0]; {
	case p.at("", ";"):
		p.fail("the statement ends too early")
	case p.at(unsupported...):
		p.fail("%q is not supported here: put such code in a module, and call that", t.text)
	case p.at("*", "**"):
		p.fail("unpacking with %s is not supported here", t.text)
	case len(t.text) > 1 && strings.HasSuffix(t.text, "=") && !p.at(comparisons...):
		p.fail("%s is not supported here: write x = x %s y", t.text, strings.TrimSuffix(t.text, "="))
	default:
		p.fail("unexpected %q", t.text)
	}
}

func (p *parser) name() string {
	if !p.tokens[0].isName || p.at(keywords...) || p.at(unsupported...) {
		p.unexpected()
	}
	return p.next().text
}

func (p *parser) dotted() string {
	name := p.name()
	for p.take(".") {
		name += "." + p.name()
	}
	return name
}

func (p *parser) statement() (statements []Statement) {
	switch {
	case p.take("import"):
		for more := true; more; more = p.take(",") {
			statements = append(statements, Import{Module: p.dotted(), As: p.alias()})
		}
	case p.take("from"):
		module := p.dotted()
		p.expect("import")
		bracketed := p.take("(")
		for more := true; more; more = p.take(",") && (!bracketed || !p.at(")")) {
			statements = append(statements, Import{Module: module, Name: p.name(), As: p.alias()})
		}
		if bracketed {
			p.expect(")")
		}
	case p.take("del"):
		for more := true; more; more = p.take(",") {
			statements = append(statements, Delete{p.target(p.expression(), false)})
		}
	default:
		e := p.tuple(p.expression, "", ";", "=")
		if !p.take("=") {
			return []Statement{e}
		}
		return []Statement{Assign{p.target(e, true), p.tuple(p.expression, "", ";")}}
	}
	return statements
}

func (p *parser) alias() string {
	if p.take("as") {
		return p.name()
	}
	return ""
}

func (p *parser) target(e *Expr, mayUnpack bool) *Expr {
	switch {
	case mayUnpack && (e.Kind == Tuple || e.Kind == List):
		for _, part := range e.Parts {
			p.target(part, true)
		}
	case e.Kind != Name && e.Kind != Attribute && e.Kind != Index:
		p.fail("only a name, an attribute or an item can be assigned to or deleted")
	}
	return e
}

// items parses what is separated by commas, up to one of the ends, and reports whether there was a comma.
func (p *parser) items(item func() *Expr, ends ...string) (items []*Expr, comma bool) {
	for p.err == nil && !p.at(ends...) {
		if items = append(items, item()); !p.take(",") {
			break
		}
		comma = true
	}
	return items, comma
}

// tuple parses one item, or several as a Tuple.
func (p *parser) tuple(item func() *Expr, ends ...string) *Expr {
	items, comma := p.items(item, ends...)
	if len(items) == 1 && !comma {
		return items[0]
	}
	if len(items) == 0 && !p.at(")") {
		p.unexpected()
	}
	return &Expr{Kind: Tuple, Parts: items}
}

func operator(text string, parts ...*Expr) *Expr {
	return &Expr{Kind: Operator, Text: text, Parts: parts}
}

// nested guards every rule that can lead back to itself.
func (p *parser) nested(rule func() *Expr) *Expr {
	if p.depth++; p.depth > deepest {
		p.fail("the expression is nested more than %d deep", deepest)
	}
	defer func() { p.depth-- }()
	return rule()
}

func (p *parser) expression() *Expr {
	if p.take("not") {
		return operator("not", p.nested(p.expression))
	}
	left := p.binary(0)
	if !p.at(comparisons...) {
		return left
	}
	text := p.next().text
	negated := text == "not" || (text == "is" && p.take("not"))
	if text == "not" {
		text = "in"
		p.expect("in")
	}
	e := operator(text, left, p.binary(0))
	if p.at(comparisons...) {
		p.fail("chained comparisons are not supported here")
	}
	if negated {
		return operator("not", e)
	}
	return e
}

func (p *parser) binary(level int) *Expr {
	if level == len(levels) {
		return p.nested(p.unary)
	}
	e := p.binary(level + 1)
	for p.at(levels[level]...) {
		text := p.next().text
		e = operator(text, e, p.binary(level+1))
	}
	return e
}

func (p *parser) unary() *Expr {
	if p.at("-", "+", "~") {
		text, operand := p.next().text, p.nested(p.unary)
		if n, ok := operand.Value.(int); ok && text == "-" {
			return &Expr{Value: -n}
		}
		if f, ok := operand.Value.(float64); ok && text == "-" && f != 0 { // Go has no constant -0.0
			return &Expr{Value: -f}
		}
		return operator(text, operand)
	}
	p.take("await") // the bridge awaits every coroutine
	e := p.primary()
	if p.take("**") {
		return operator("**", e, p.nested(p.unary))
	}
	return e
}

func (p *parser) primary() *Expr {
	for e := p.atom(); ; {
		switch {
		case p.take("."):
			e = &Expr{Kind: Attribute, Parts: []*Expr{e}, Text: p.name()}
		case p.take("("):
			args, _ := p.items(p.argument, ")")
			e = &Expr{Kind: Call, Parts: append([]*Expr{e}, args...)}
			p.expect(")")
		case p.take("["):
			e = &Expr{Kind: Index, Parts: []*Expr{e, p.tuple(p.subscript, "]")}}
			p.expect("]")
		default:
			return e
		}
	}
}

func (p *parser) argument() *Expr {
	e := p.expression()
	if e.Kind == Name && p.take("=") {
		return &Expr{Kind: Keyword, Text: e.Text, Parts: []*Expr{p.expression()}}
	}
	return e
}

func (p *parser) subscript() *Expr {
	bounds := []*Expr{{}, {}, {}}
	for i := range bounds {
		if !p.at(":", ",", "]") {
			bounds[i] = p.expression()
		} else if i == 0 && !p.at(":") {
			p.unexpected()
		}
		if i == 2 || !p.take(":") {
			if i == 0 {
				return bounds[0]
			}
			break
		}
	}
	return &Expr{Kind: Slice, Parts: bounds}
}

func (p *parser) atom() *Expr {
	value, isConstant := constants[p.tokens[0].text]
	switch {
	case p.tokens[0].literal != nil:
		return p.next().literal
	case isConstant:
		p.next()
		return &Expr{Value: value}
	case p.take("..."):
		return &Expr{Kind: Ellipsis}
	case p.take("("):
		defer p.expect(")")
		return p.tuple(p.expression, ")")
	case p.take("["):
		defer p.expect("]")
		items, _ := p.items(p.expression, "]")
		return &Expr{Kind: List, Parts: items}
	case p.take("{"):
		defer p.expect("}")
		return p.braces()
	}
	return &Expr{Kind: Name, Text: p.name()}
}

func (p *parser) braces() *Expr {
	e, first := &Expr{Kind: Dict}, true
	e.Parts, _ = p.items(func() *Expr {
		key := p.expression()
		if first && !p.at(":") {
			e.Kind = Set
		}
		if first = false; e.Kind == Set {
			return key
		}
		p.expect(":")
		return &Expr{Kind: Tuple, Parts: []*Expr{key, p.expression()}}
	}, "}")
	return e
}
