package doctor

import (
	"context"
	"slices"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// A Candidate is one place where Python is looked for.
type Candidate struct {
	Source  string `json:"source"`
	Path    string `json:"path,omitempty"`
	Version string `json:"version,omitempty"`
	Problem string `json:"problem,omitempty"` // why there is no usable Python here
	Chosen  bool   `json:"chosen"`
}

// A Choice is the interpreter that the search ends with.
type Choice struct {
	Path    string `json:"path"`
	Version string `json:"version"`
	Source  string `json:"source"`
	Reason  string `json:"reason"`
}

// sources say why each place is believed, and how to mend it.
var sources = map[string]struct{ reason, remedy string }{
	"the option":       {"--python names it", "give --python the path of CPython 3.10 or later, or of an environment's folder"},
	"TNKBRIDGE_PYTHON": {"TNKBRIDGE_PYTHON names it", "unset TNKBRIDGE_PYTHON, or set it to the path of CPython 3.10 or later"},
	"VIRTUAL_ENV":      {"its virtual environment is active", "run `deactivate`, or make the environment again with CPython 3.10 or later"},
	"CONDA_PREFIX":     {"its conda environment is active", "run `conda install 'python>=3.10'`, or `conda deactivate`"},
	".venv":            {"it is in the nearest .venv, and no environment is active", "delete that .venv, or make it again with CPython 3.10 or later"},
	"PATH":             {"it is on PATH, and no setting or environment leads to another", "install CPython 3.10 or later and put it on PATH, or name it in TNKBRIDGE_PYTHON"},
}

// choose lets the real search decide, so that the report cannot disagree with a bridge.
func (r *Report) choose(ctx context.Context, explicit string) {
	findings := pyfind.Survey(ctx, explicit)
	reached := len(findings) // the last place that the search got to
	_, err := pyfind.First(explicit, func(c pyfind.Candidate) (struct{}, error) {
		reached = max(slices.IndexFunc(findings, func(f pyfind.Finding) bool { return f.Candidate == c }), 0)
		return struct{}{}, findings[reached].Err
	})
	if source := findings[0].Source; source == "the option" || source == "TNKBRIDGE_PYTHON" {
		reached = 0 // nothing stands in for what the user has named
	}

	for i, f := range findings {
		c := Candidate{Source: f.Source, Path: f.Path, Version: f.Info.Version, Chosen: err == nil && i == reached}
		if f.Err != nil {
			c.Problem = f.Err.Error()
		}
		r.Candidates = append(r.Candidates, c)
		switch {
		case c.Chosen:
			r.Python = &Choice{Path: c.Path, Version: c.Version, Source: c.Source, Reason: sources[c.Source].reason}
		case f.Err != nil && !f.Unset && i <= reached:
			r.fault(sources[c.Source].remedy, "%s leads to no usable Python: %s", c.Source, c.finding())
		}
	}
	if r.Python == nil && len(r.Faults) == 0 {
		r.fault(sources["PATH"].remedy, "no Python was found")
	}
}

func (c Candidate) finding() string {
	switch {
	case c.Path == "":
		return c.Problem
	case c.Problem != "":
		return c.Path + ": " + c.Problem
	}
	return c.Path + " (" + c.Version + ")"
}
