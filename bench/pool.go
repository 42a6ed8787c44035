package main

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() { suites["pool"] = benchPool }

const burnTurns = 100_000

// burn is a call that keeps Python's CPU busy for a few milliseconds.
func (r *run) burn(on bridge.Caller, pids ...int) contender {
	const n = burnTurns
	return contender{pids: pids, op: func() error {
		sum, err := bridge.CallAs[int](r.ctx, on, "work.burn", n)
		return expect(n*(n-1)/2, sum, err)
	}}
}

func benchPool(r *run) error {
	var contenders []contender
	for _, workers := range []int{1, 2} {
		pool, err := bridge.NewPool(r.ctx, bridge.PoolConfig{Workers: workers}, bridge.WithImportPath("python"))
		if err != nil {
			return err
		}
		r.later(pool.Close)
		// One long call for each worker shows what the cores can give, with no bridge to speak of in the way.
		long := contender{pids: pool.Stats().PIDs, op: func() error {
			_, err := bridge.CallAs[float64](r.ctx, pool, "work.seconds", 32/workers, tnkvalue.Module("work.burn"), burnTurns)
			return err
		}}
		ceiling := crowd(fmt.Sprint("the same work, as one long call for each of ", workers), workers, 1, long)
		ceiling.per = 32
		contenders = append(contenders, crowd(fmt.Sprint("a pool of ", workers), 8, 4, r.burn(pool, long.pids...)), ceiling)
	}
	f, err := r.compare("CPU-bound calls from 8 goroutines", contenders...)
	if err == nil {
		r.faster("two workers against one", 1.7, f[2].median, f[0].median)
		r.printf("\nWith long calls, two cores gave %.2f times one.\n", float64(f[1].median)/float64(f[3].median))
	}
	return err
}
