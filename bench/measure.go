package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"time"
)

// A run is one invocation of the benchmark.
type run struct {
	ctx    context.Context
	out    io.Writer
	rounds int
	turn   time.Duration

	targets  []target
	cleanups []func() error
}

// A contender is one way to do a piece of work.
type contender struct {
	name string
	// op does the work, and checks its result unless check does.
	op func() error
	// timed replaces op for work that is timed elsewhere, such as inside Python.
	timed func() (time.Duration, error)
	// check, if set, runs after each op, off the clock.
	check func() error
	// per is how many units of work one op is. Times are reported for one.
	per int
	// pids are the other processes whose CPU time and memory count, with their descendants.
	pids []int
}

// A figure is what a contender achieved, for one unit of work.
type figure struct {
	median, p99, cpu time.Duration
	peak             int64 // the most memory that a turn added, in bytes
}

// later closes something when the suite ends.
func (r *run) later(closer func() error) { r.cleanups = append(r.cleanups, closer) }

func (r *run) cleanUp() {
	for _, closer := range slices.Backward(r.cleanups) {
		_ = closer()
	}
	r.cleanups = nil
}

// compare gives the contenders turns in rotation, so that a drift in the
// machine's speed touches all alike, and prints their figures. The first round
// warms up and is not counted.
func (r *run) compare(title string, contenders ...contender) ([]figure, error) {
	samples := make([][]time.Duration, len(contenders))
	figures := make([]figure, len(contenders))
	for round := range r.rounds + 1 {
		for i, c := range contenders {
			runtime.GC()
			meter := startMeter(append([]int{os.Getpid()}, c.pids...))
			times, err := r.takeTurn(c)
			if err != nil {
				return nil, fmt.Errorf("%s: %s: %w", title, c.name, err)
			}
			if cpu, peak := meter.read(); round > 0 {
				samples[i] = append(samples[i], times...)
				figures[i].cpu += cpu
				figures[i].peak = max(figures[i].peak, peak)
			}
		}
	}
	for i, times := range samples {
		slices.Sort(times)
		per := time.Duration(max(contenders[i].per, 1))
		figures[i].median, figures[i].p99 = times[len(times)/2]/per, times[len(times)*99/100]/per
		figures[i].cpu /= time.Duration(len(times)) * per
	}
	r.printFigures(title, contenders, figures)
	return figures, nil
}

func (r *run) takeTurn(c contender) (times []time.Duration, err error) {
	for end := time.Now().Add(r.turn); err == nil; {
		start := time.Now()
		var took time.Duration
		if c.timed != nil {
			took, err = c.timed()
		} else {
			err = c.op()
			took = time.Since(start)
		}
		if times = append(times, took); err == nil && c.check != nil {
			err = c.check()
		}
		if start.Add(took).After(end) {
			break
		}
	}
	if err == nil {
		err = r.ctx.Err()
	}
	return times, err
}

// expect returns an error unless the work succeeded with the wanted result.
func expect[T comparable](want, got T, err error) error {
	if err == nil && got != want {
		return fmt.Errorf("got %v, want %v", got, want)
	}
	return err
}
