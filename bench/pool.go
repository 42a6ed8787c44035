package main

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["pool"] = benchPool }

// burn is a call that keeps Python's CPU busy for a few milliseconds.
func (r *run) burn(on bridge.Caller, pids ...int) contender {
	const n = 50_000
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
		contenders = append(contenders, crowd(fmt.Sprint("a pool of ", workers), 8, 8, r.burn(pool, pool.Stats().PIDs...)))
	}
	f, err := r.compare("CPU-bound calls from 8 goroutines", contenders...)
	if err == nil {
		r.faster("two workers against one", 1.7, f[1].median, f[0].median)
	}
	return err
}
