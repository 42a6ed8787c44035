package main

import (
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["overlap"] = benchOverlap }

func benchOverlap(r *run) error {
	const callers = 200
	slow := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(100 * time.Millisecond) }))
	defer slow.Close()
	options := []bridge.Option{bridge.WithPackages("requests"), bridge.WithImportPath("python"), bridge.WithEnv("NO_PROXY=127.0.0.1")}
	plain, err := bridge.Start(r.ctx, options...)
	if err != nil {
		return err
	}
	r.later(plain.Close)
	threaded, err := bridge.Start(r.ctx, append(options, bridge.WithThreads(callers))...)
	if err != nil {
		return err
	}
	r.later(threaded.Close)
	ours := crowd("`WithThreads(200)`", callers, 1, contender{pids: []int{threaded.WorkerPID()}, op: func() error {
		status, err := bridge.CallAs[int](r.ctx, threaded, "serving.get", slow.URL)
		return expect(http.StatusOK, status, err)
	}})
	ours.per = 1
	f, err := r.compare("200 `requests.get` of 100 ms", ours, contender{name: "`ThreadPoolExecutor(200)`", pids: []int{plain.WorkerPID()}, op: func() error {
		_, err := plain.Call(r.ctx, "serving.get_in_threads", slow.URL, callers)
		return err
	}})
	if err != nil {
		return err
	}
	r.atMost("200 callers on threads, against a ThreadPoolExecutor", 1.3, f[0].median, f[1].median)

	pool, err := bridge.NewPool(r.ctx, bridge.PoolConfig{Workers: 2, Concurrency: 32}, options...)
	if err != nil {
		return err
	}
	r.later(pool.Close)
	streams := crowd("a pool of two", 64, 1, contender{pids: pool.Stats().PIDs, op: func() error {
		sum := 0
		for n, err := range bridge.Stream[int](r.ctx, pool, "serving.ticks", 20, 1.0) {
			if sum += n; err != nil {
				return err
			}
		}
		return expect(190, sum, nil)
	}})
	streams.per = 1
	if f, err = r.compare("64 async streams of 20 items in 1 s", streams); err == nil {
		r.atMost("64 streams of 1 s, in seconds", 1.3, f[0].median, time.Second)
	}
	return err
}
