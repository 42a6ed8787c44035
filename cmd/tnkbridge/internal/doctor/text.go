package doctor

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

const (
	labelWidth = 15
	textWidth  = 90
)

// String returns the report as text for a terminal.
func (r *Report) String() string {
	var text strings.Builder
	row := func(label string, lines ...string) {
		indented := strings.ReplaceAll(strings.Join(lines, "\n"), "\n", "\n"+strings.Repeat(" ", labelWidth))
		fmt.Fprintf(&text, "%-*s%s\n", labelWidth, label, cmp.Or(indented, "none"))
	}
	row("tnkbridge", r.Version+" on "+r.Platform)
	if p := r.Python; p != nil {
		row("Python", p.Version+" at "+p.Path, "because "+p.Reason)
	} else {
		row("Python")
	}
	row("Searched", r.searched()...)
	if w := r.Worker; w != nil {
		row("Worker", w.Executable)
		row("Packages", w.packageLines()...)
		row("Installer", w.Installer)
		if w.SharedMemory {
			row("Shared memory", fmt.Sprintf("works, with %d MiB each way", w.SharedBytes>>20))
		} else {
			row("Shared memory", "not available; large values take the pipe")
		}
		row("Sandbox", w.Sandbox.String())
		row("Start", duration(w.StartSeconds, time.Millisecond))
		row("Call", duration(w.CallSeconds, 100*time.Nanosecond)+", the median of math.sqrt(2.0)")
	}
	row("Cache", r.Cache.Path)
	var environments []string
	for _, env := range r.Cache.Environments {
		environments = append(environments, fmt.Sprintf("%s (Python %s, %d MB, %s)", cmp.Or(env.Requirements, "unlabelled"),
			env.Python, env.Bytes/1e6, env.Modified.Format(time.DateOnly)), "  "+env.Path)
	}
	row("Environments", environments...)

	if len(r.Faults) == 0 {
		text.WriteString("\nNo faults found.\n")
	}
	for _, fault := range r.Faults {
		text.WriteString("\n")
		row("Fault", fault.Problem)
		row("Remedy", fault.Remedy)
	}
	return text.String()
}

func (r *Report) searched() (lines []string) {
	for _, c := range r.Candidates {
		line := fmt.Sprintf("%-18s%s", c.Source, c.finding())
		if c.Chosen {
			line += ", chosen"
		}
		lines = append(lines, line)
	}
	return lines
}

func (w *Worker) packageLines() (lines []string) {
	byName := func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) }
	for _, name := range slices.SortedFunc(maps.Keys(w.Packages), byName) {
		item := name + "==" + w.Packages[name]
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(item) < textWidth {
			lines[last] += "  " + item
		} else {
			lines = append(lines, item)
		}
	}
	return lines
}

func duration(seconds float64, unit time.Duration) string {
	return time.Duration(seconds * float64(time.Second)).Round(unit).String()
}
