package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["preload"] = benchPreload }

func benchPreload(r *run) error {
	importing := bridge.WithStartHook(func(ctx context.Context, s *bridge.Session) error {
		_, err := s.Import(ctx, "weights")
		return err
	})
	one, err := r.modelMemory(1, importing)
	if err != nil {
		return err
	}
	four, err := r.modelMemory(4, bridge.WithPreload("weights"))
	if err != nil {
		return err
	}
	r.printf("\n| Memory (PSS) | |\n|---|---|\n| one worker | %d MB |\n| four forks and their parent | %d MB |\n", one/1e6, four/1e6)
	r.targets = append(r.targets, target{name: "memory of four forks / of one worker", ratio: float64(four) / float64(one), bound: 1.3})

	plain, err := r.python()
	if err != nil {
		return err
	}
	forked, err := r.python(bridge.WithPreload("weights"))
	if err != nil {
		return err
	}
	f, err := r.compare("After a crash",
		r.afterCrash("loading the model", plain, true), r.afterCrash("a new fork answers", forked, false))
	if err == nil {
		r.atMost("replacing a fork / loading the model", 0.1, f[1].median, f[0].median)
	}
	return err
}

// afterCrash times the import of the model in the worker that replaces one which has crashed.
func (r *run) afterCrash(name string, py python, importOnly bool) contender {
	return contender{name: name, timed: func() (time.Duration, error) {
		start := time.Now()
		if _, err := py.Call(r.ctx, "signal.raise_signal", 9); !errors.Is(err, bridge.ErrWorkerCrash) {
			return 0, fmt.Errorf("got %w, want a crash", err)
		}
		if importOnly {
			if _, err := py.Import(r.ctx, "numpy"); err != nil {
				return 0, err
			}
			start = time.Now()
		}
		_, err := py.Import(r.ctx, "weights")
		return time.Since(start), err
	}}
}

// modelMemory returns the memory of all the processes of a pool, once each worker has used all of the model.
func (r *run) modelMemory(workers int, loading bridge.Option) (total int64, _ error) {
	pool, err := bridge.NewPool(r.ctx, bridge.PoolConfig{Workers: workers},
		loading, bridge.WithPackages(packages...), bridge.WithImportPath("python"))
	if err != nil {
		return 0, err
	}
	defer pool.Close()
	for range 10 * workers { // idle workers take turns
		if _, err := bridge.CallAs[float64](r.ctx, pool, "weights.predict"); err != nil {
			return 0, err
		}
	}
	for _, pid := range family(os.Getpid())[1:] {
		text, err := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid))
		if err != nil {
			return 0, err
		}
		var size int64
		_, rest, _ := bytes.Cut(text, []byte("\nPss:"))
		_, _ = fmt.Sscan(string(rest), &size)
		total += size << 10
	}
	return total, nil
}
