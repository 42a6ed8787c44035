package main

import (
	"fmt"
	"time"
)

// A target is a bound on the ratio of two figures of this run.
type target struct {
	name         string
	ratio, bound float64
	atLeast      bool
}

func (r *run) printf(format string, args ...any) { _, _ = fmt.Fprintf(r.out, format, args...) }

// atMost records the target that ours is at most bound times theirs.
func (r *run) atMost(name string, bound float64, ours, theirs time.Duration) {
	r.targets = append(r.targets, target{name, float64(ours) / float64(theirs), bound, false})
}

// faster records the target that ours is at least bound times as fast as theirs.
func (r *run) faster(name string, bound float64, ours, theirs time.Duration) {
	r.targets = append(r.targets, target{name, float64(theirs) / float64(ours), bound, true})
}

func (r *run) printFigures(title string, contenders []contender, figures []figure) {
	r.printf("\n| %s | Median | p99 | CPU | Peak memory |\n|---|---|---|---|---|\n", title)
	for i, f := range figures {
		r.printf("| %s | %s | %s | %s | +%.0f MB |\n",
			contenders[i].name, rounded(f.median), rounded(f.p99), rounded(f.cpu), float64(f.peak)/1e6)
	}
}

func (r *run) printTargets() {
	r.printf("\n| Target | Bound | Ratio | |\n|---|---|---|---|\n")
	for _, t := range r.targets {
		relation, verdict := "at most", "met"
		if t.atLeast {
			relation = "at least"
		}
		if (t.ratio > t.bound) != t.atLeast && t.ratio != t.bound {
			verdict = "**missed**"
		}
		r.printf("| %s | %s %g | %.2f | %s |\n", t.name, relation, t.bound, t.ratio, verdict)
	}
}

// rounded keeps three significant digits.
func rounded(d time.Duration) string {
	unit := time.Duration(1)
	for d/unit >= 1000 {
		unit *= 10
	}
	return d.Round(unit).String()
}
