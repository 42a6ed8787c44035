package irtest

import (
	"fmt"
	"slices"
	"strings"

	"pgregory.net/rapid"
)

// A Program is a random function with the outcome that it must have.
type Program struct {
	Source string // for MIR
	Stdout string
	Value  int64
	Blocks int // how many it enters
}

const variables = 4

// A node is a block, in a program whose state is some integer variables.
type node struct {
	steps   []step
	targets []int // none to return, one to jump, two to branch on whether a variable is odd
	on      int
}

type step struct {
	op       string
	dst, lhs int
	rhs      int   // a variable, or -1 for
	constant int64 // this
}

var operators = map[string]func(x, y int64) int64{
	"+": func(x, y int64) int64 { return x + y }, "-": func(x, y int64) int64 { return x - y },
	"*": func(x, y int64) int64 { return x * y }, "^": func(x, y int64) int64 { return x ^ y },
	"&": func(x, y int64) int64 { return x & y }, ">>": func(x, y int64) int64 { return x >> (y & 63) },
}

// Programs generates functions in SSA form with any reducible control flow:
// nested loops with several exits and ways back, and merges that follow no
// syntax. Swaps of variables make phis that read one another. The outcome comes
// from running the variables themselves, which shares nothing with the engines.
func Programs() *rapid.Generator[Program] {
	return rapid.Custom(func(t *rapid.T) Program {
		nodes := drawGraph(t)
		for i := range nodes {
			nodes[i].on = rapid.IntRange(0, variables-1).Draw(t, "on")
			nodes[i].steps = rapid.SliceOfN(rapid.Custom(drawStep), 0, 4).Draw(t, "steps")
		}
		p := Program{Source: source(nodes, rapid.Permutation(indexes(len(nodes))).Draw(t, "order"))}
		p.run(nodes)
		return p
	})
}

func indexes(n int) (list []int) {
	for i := range n {
		list = append(list, i)
	}
	return list
}

func drawStep(t *rapid.T) step {
	variable := rapid.IntRange(0, variables-1)
	return step{
		op:  rapid.SampledFrom([]string{"+", "swap", "print", "-", "*", "^", "&", ">>"}).Draw(t, "op"),
		dst: variable.Draw(t, "dst"), lhs: variable.Draw(t, "lhs"),
		rhs: rapid.IntRange(-1, variables-1).Draw(t, "rhs"), constant: rapid.Int64Range(-9, 99).Draw(t, "constant"),
	}
}

// drawGraph draws edges that go forward, and then some back to dominators, which is what reducible means.
func drawGraph(t *rapid.T) []node {
	nodes := make([]node, rapid.IntRange(1, 24).Draw(t, "blocks"))
	dominators := make([][]int, len(nodes))
	dominators[0] = []int{}
	for i := range nodes[:len(nodes)-1] {
		if dominators[i] == nil {
			continue // nothing reaches it
		}
		own := append(slices.Clone(dominators[i]), i)
		near, far := rapid.IntRange(i+1, min(i+2, len(nodes)-1)), rapid.IntRange(i+1, len(nodes)-1)
		forward := []int{near.Draw(t, "target")}
		switch rapid.SampledFrom([]string{"back", "fork", "fork", "back", "jump", "fork", "back", "return"}).Draw(t, "end") {
		case "return":
			forward = nil
		case "fork":
			forward = append(forward, far.Draw(t, "target"))
		case "back":
			nodes[i].targets = []int{rapid.SampledFrom(own).Draw(t, "header")}
		}
		nodes[i].targets = append(nodes[i].targets, forward...)
		for _, to := range forward {
			if dominators[to] == nil {
				dominators[to] = slices.Clone(own)
			}
			dominators[to] = slices.DeleteFunc(dominators[to], func(d int) bool { return !slices.Contains(own, d) })
		}
	}
	return nodes
}

// fuel is the number of blocks after which no branch goes back, so that every program ends.
const fuel = 40

func (p *Program) run(nodes []node) {
	v, left := [variables]int64{1, 2, 3, 4}, fuel
	p.Blocks = 1
	for at := 0; ; {
		n := nodes[at]
		p.Blocks++
		for _, s := range n.steps {
			switch {
			case s.op == "swap":
				v[s.dst], v[s.lhs] = v[s.lhs], v[s.dst]
			case s.op == "print":
				p.Stdout += fmt.Sprintln(v[s.lhs])
			case s.rhs < 0:
				v[s.dst] = operators[s.op](v[s.lhs], s.constant)
			default:
				v[s.dst] = operators[s.op](v[s.lhs], v[s.rhs])
			}
		}
		left--
		switch {
		case len(n.targets) == 0:
			p.Value = v[n.on]
			return
		case len(n.targets) == 1:
			at = n.targets[0]
		case n.targets[0] <= at && (left <= 0 || left%3 == 0), n.targets[0] > at && v[n.on]&1 == 0:
			at = n.targets[1]
		default:
			at = n.targets[0]
		}
	}
}

// source gives node i the block 10+7i and the registers from 100(i+1). The fuel is one more variable.
func source(nodes []node, order []int) string {
	id := func(i int) int { return 10 + 7*i }
	bodies, inputs := make([]string, len(nodes)), make([][variables + 1]string, len(nodes))
	for k := range inputs[0] {
		inputs[0][k] = fmt.Sprint(" ", k, " 0")
	}
	for i, n := range nodes {
		var b strings.Builder
		var reg [variables + 1]int
		next := 100 * (i + 1)
		for k := range reg {
			reg[k], next = next, next+1
		}
		assign := func(format string, args ...any) int {
			next++
			fmt.Fprintf(&b, "%d = %s\n", next, fmt.Sprintf(format, args...))
			return next
		}
		for _, s := range n.steps {
			switch {
			case s.op == "swap":
				reg[s.dst], reg[s.lhs] = reg[s.lhs], reg[s.dst]
			case s.op == "print":
				assign("externcall print %d", reg[s.lhs])
			case s.rhs < 0:
				reg[s.dst] = assign("%s %d #%d", s.op, reg[s.lhs], s.constant)
			default:
				reg[s.dst] = assign("%s %d %d", s.op, reg[s.lhs], reg[s.rhs])
			}
		}
		reg[variables] = assign("- %d #1", reg[variables])
		switch {
		case len(n.targets) == 0:
			fmt.Fprintln(&b, "ret", reg[n.on])
		case len(n.targets) == 1:
			fmt.Fprintln(&b, "jump", id(n.targets[0]))
		case n.targets[0] > i:
			fmt.Fprintln(&b, "branch", assign("== %d #1", assign("& %d #1", reg[n.on])), id(n.targets[0]), id(n.targets[1]))
		default:
			again := assign("select %d %d #0", assign("> %d #0", reg[variables]), assign("%% %d #3", reg[variables]))
			fmt.Fprintln(&b, "branch", again, id(n.targets[0]), id(n.targets[1]))
		}
		for _, to := range n.targets {
			for k := range reg {
				inputs[to][k] += fmt.Sprint(" ", reg[k], " ", id(i))
			}
		}
		bodies[i] = b.String()
	}
	text := fmt.Sprintf("0 = const 1; 1 = const 2; 2 = const 3; 3 = const 4; 4 = const %d; jump %d\n", fuel, id(0))
	for _, i := range order {
		text += fmt.Sprintf("%d:\n", id(i))
		for k, list := range inputs[i] {
			if list != "" {
				text += fmt.Sprintf("%d = phi%s\n", 100*(i+1)+k, list)
			}
		}
		text += bodies[i]
	}
	return text
}
