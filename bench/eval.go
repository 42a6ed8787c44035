package main

import (
	"fmt"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["eval"] = benchEval }

// snippets take x and n. The last line of each is its result, which is 3.
var snippets = []struct{ name, source string }{
	{"an expression", "x * n"},
	{"three lines", "import math\nroot = math.sqrt(x * x * n * n)\nround(root, 2) if root > 0 else float('nan')"},
	{"a loop of 1,000 turns", "total = 0\nfor i in range(1000):\n    total += x * n\ntotal / 1000"},
	{"40 lines", strings.Repeat("total = x * n  # each line is sent again with every call\n", 39) + "total"},
}

func benchEval(r *run) error {
	var module strings.Builder
	for i, s := range snippets {
		lines := strings.Split(s.source, "\n")
		lines[len(lines)-1] = "return " + lines[len(lines)-1]
		fmt.Fprintf(&module, "def f%d(x, n):\n    %s\n", i, strings.Join(lines, "\n    "))
	}
	py, err := r.python(bridge.WithModule("snippets", bridge.Source(module.String())))
	if err != nil {
		return err
	}
	for i, s := range snippets {
		name := fmt.Sprint("snippets.f", i)
		f, err := r.compare("Eval: "+s.name,
			contender{name: "a function's call", pids: []int{py.PID}, op: func() error {
				got, err := bridge.CallAs[float64](r.ctx, py.Bridge, name, 1.5, 2)
				return expect(3, got, err)
			}},
			contender{name: "`Eval`", pids: []int{py.PID}, op: func() error {
				got, err := bridge.Eval[float64](r.ctx, py.Bridge, bridge.Source(s.source), bridge.Kw("x", 1.5), bridge.Kw("n", 2))
				return expect(3, got, err)
			}})
		if err != nil {
			return err
		}
		r.atMost("`Eval` / call, for "+s.name, 1.3, f[1].median, f[0].median)
	}
	return nil
}
