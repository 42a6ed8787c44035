package main

import (
	"os/exec"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["start"] = benchStart }

func benchStart(r *run) error {
	py, err := r.python()
	if err != nil {
		return err
	}
	base, err := bridge.CallAs[string](r.ctx, py.Bridge, "os.path.realpath", py.Executable)
	if err != nil {
		return err
	}
	starting := func(name string, opts ...bridge.Option) contender {
		var started *bridge.Bridge
		return contender{name: name, check: func() error { return started.Close() }, op: func() (err error) {
			started, err = bridge.Start(r.ctx, opts...)
			return err
		}}
	}
	f, err := r.compare("Starting",
		contender{name: "`python -c pass`", op: func() error { return exec.Command(py.Executable, "-c", "pass").Run() }},
		starting("`Start`", bridge.WithPython(py.Executable)),
		starting("`Start` with cached packages", bridge.WithPython(base), bridge.WithPackages(packages...)))
	if err != nil {
		return err
	}
	r.atMost("warm `Start` / `python -c pass`", 3, f[1].median, f[0].median)
	r.atMost("the same with `WithPackages`", 3, f[2].median, f[0].median)
	return nil
}
