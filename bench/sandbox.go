package main

import (
	"errors"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

func init() { suites["sandbox"] = benchSandbox }

func benchSandbox(r *run) error {
	confine := sandbox.Option(sandbox.Config{})
	free, freeErr := r.python()
	confined, confinedErr := r.python(confine)
	if err := errors.Join(freeErr, confinedErr); err != nil {
		return err
	}
	var contenders []contender
	for _, call := range r.everydayCalls() {
		contenders = append(contenders, contender{name: call.name, op: call.ours(free.Bridge), pids: []int{free.PID}},
			contender{name: "the same, confined", op: call.ours(confined.Bridge), pids: []int{confined.PID}})
	}
	f, err := r.compare("One call", contenders...)
	if err != nil {
		return err
	}
	for i := 0; i < len(f); i += 2 {
		r.atMost("confined / not: "+contenders[i].name, 1.1, f[i+1].median, f[i].median)
	}

	// With one worker and no pause, each session waits for the last one's end and for a fork.
	pool, err := bridge.NewPool(r.ctx, bridge.PoolConfig{Workers: 1, MaxCalls: 1},
		confine, bridge.WithPython(free.Executable), bridge.WithPreload("pandas"))
	if err != nil {
		return err
	}
	r.later(pool.Close)
	f, err = r.compare("A fresh worker", importPandas(free.Executable), contender{name: "a confined session, used and closed", op: func() error {
		session, err := pool.NewSession(r.ctx)
		if err != nil {
			return err
		}
		missing, err := bridge.CallAs[bool](r.ctx, session, "pandas.isna", nil)
		return expect(true, missing, errors.Join(err, session.Close()))
	}})
	if err == nil {
		r.atMost("a fresh confined session / `import pandas`", 0.1, f[1].median, f[0].median)
	}
	return err
}

func importPandas(python string) contender {
	const program = "from time import perf_counter_ns as now; start = now(); import pandas; print(now() - start)"
	return contender{name: "`import pandas`", timed: func() (time.Duration, error) {
		output, err := exec.Command(python, "-c", program).Output()
		if err != nil {
			return 0, err
		}
		nanoseconds, err := strconv.Atoi(strings.TrimSpace(string(output)))
		return time.Duration(nanoseconds), err
	}}
}
