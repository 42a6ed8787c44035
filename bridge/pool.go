package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// PoolConfig sizes a [Pool]. A zero field keeps its default.
type PoolConfig struct {
	// Workers is how many workers run. The default is GOMAXPROCS.
	Workers int
	// MaxQueue is how many callers may wait for a worker; the next gets
	// [ErrQueueFull]. The default is 1024, and if it is negative none may.
	MaxQueue int
	// MaxCalls replaces a worker once it has answered so many requests. It serves on
	// until its successor is ready, except that with 1 no worker is ever used
	// twice: each call, stream and session gets a fresh one. By default it is kept.
	MaxCalls int
	// MaxMemory replaces a worker whose resident memory has passed so many bytes. By default it is kept.
	MaxMemory int64
	// DrainTimeout bounds how long Close waits for calls and sessions. The default is 30 seconds.
	DrainTimeout time.Duration
	// Concurrency is how many calls, streams and sessions one worker may have at
	// once. The default is 1. Coroutines then overlap, and ordinary calls take
	// turns unless the worker has threads.
	Concurrency int
}

// PoolStats describe a [Pool].
type PoolStats struct {
	Workers int
	InUse   int // workers that have a call, a stream or a session, or are being restarted
	Waiting int // callers

	Calls    int64 // stateless calls, streams and sessions that got a worker
	Rejected int64 // with ErrQueueFull
	Waits    int64 // callers that had to wait
	WaitTime time.Duration
	Restarts int64 // workers that were replaced after a crash
	Recycled int64 // workers that were replaced for MaxCalls or MaxMemory

	PIDs []int

	Active int // calls, streams and sessions that have a worker now
	// StartError says why a worker did not start. It is empty once another has.
	StartError string
}

// A Pool is a set of workers that are started alike, for calls that run in
// parallel. [CallAs] on a pool takes the least loaded worker, so its result cannot
// hold a handle; a session keeps to one worker.
type Pool struct {
	config PoolConfig
	ledger *ledger
	// running are the members, and those that were replaced and have not ended.
	// The slice is never changed, and the pointer only under mu.
	running atomic.Pointer[[]*member]

	life       context.Context // ends once draining is over
	end        context.CancelFunc
	close      func() error
	background sync.WaitGroup

	// replacing is held while a successor starts, so that there is one at a time. It guards workerConfig.
	replacing    chan struct{}
	workerConfig *config

	mu      sync.Mutex
	members []*member
	next    int // where the search for a member begins, so that equals take turns
	queue   waitQueue
	stats   PoolStats     // the figures that are counted, not derived
	drained chan struct{} // made by Close, and signalled when the last caller has left
}

// NewPool starts a pool's workers, all at once. ctx bounds the start only.
func NewPool(ctx context.Context, config PoolConfig, opts ...Option) (*Pool, error) {
	switch {
	case config.Workers < 0 || config.MaxCalls < 0 || config.MaxMemory < 0 || config.Concurrency < 0:
		return nil, fmt.Errorf("bridge: a pool's sizes must be positive: got %+v", config)
	case config.MaxCalls == 1 && config.Concurrency > 1:
		return nil, errors.New("bridge: with a MaxCalls of 1 each worker is used once, so Concurrency cannot be more than 1")
	}
	config.Workers = cmp.Or(config.Workers, runtime.GOMAXPROCS(0))
	config.MaxQueue = cmp.Or(config.MaxQueue, 1024)
	config.DrainTimeout = cmp.Or(config.DrainTimeout, 30*time.Second)
	config.Concurrency = cmp.Or(config.Concurrency, 1)
	c, err := configure(opts)
	if err != nil {
		return nil, err
	}
	c.shareOutput()

	members := make([]*member, config.Workers)
	if err := cmp.Or(inParallel(members, func(i int, _ *member) (err error) {
		members[i], err = startMember(ctx, c)
		return err
	})...); err != nil {
		_ = closeMembers(slices.DeleteFunc(members, func(m *member) bool { return m == nil }))
		return nil, err
	}

	p := &Pool{config: config, ledger: c.ledger, replacing: make(chan struct{}, 1), workerConfig: c, members: slices.Clone(members)}
	p.life, p.end = context.WithCancel(context.Background())
	p.close = sync.OnceValue(p.drainAndClose)
	p.running.Store(&members)
	for _, m := range members {
		p.background.Go(func() { p.supervise(m) })
	}
	return p, nil
}

// inParallel runs do for all members at once, and returns their errors.
func inParallel(members []*member, do func(int, *member) error) []error {
	errs := make([]error, len(members))
	var group sync.WaitGroup
	for i, m := range members {
		group.Go(func() { errs[i] = do(i, m) })
	}
	group.Wait()
	return errs
}

func closeMembers(members []*member) error {
	return cmp.Or(inParallel(members, func(_ int, m *member) error { return m.Close() })...)
}

// Stats returns the pool's figures. It does not ask the workers.
func (p *Pool) Stats() PoolStats {
	p.mu.Lock()
	defer p.mu.Unlock()
	stats := p.stats
	stats.Workers = len(p.members)
	for _, m := range p.members {
		if m.load > 0 || !m.isUp() {
			stats.InUse++
		}
		stats.Restarts += m.uncountedRestarts()
		stats.PIDs = append(stats.PIDs, m.WorkerPID())
	}
	return stats
}

// Close refuses new callers, lets those that are running or waiting finish, waits
// for sessions to be closed, and then ends the workers. What is left after the
// drain timeout gets [ErrClosed], and Close reports it.
func (p *Pool) Close() error { return p.close() }

func (p *Pool) drainAndClose() error {
	p.mu.Lock()
	p.drained = make(chan struct{}, 1)
	p.noteDrained()
	p.mu.Unlock()

	select {
	case <-p.drained:
	case <-time.After(p.config.DrainTimeout):
	}

	var late error
	p.mu.Lock()
	if left := p.stats.Active + p.stats.Waiting; left > 0 {
		late = fmt.Errorf("bridge: the pool was closed with %d calls or sessions unfinished", left)
	}
	p.end()
	p.refuseWaiters(ErrClosed)
	p.mu.Unlock()
	err := closeMembers(*p.running.Load())
	p.background.Wait()
	return errors.Join(late, err)
}

// noteDrained tells a Close that is waiting if the last caller has left. The caller holds mu.
func (p *Pool) noteDrained() {
	if p.drained != nil && p.stats.Active+p.stats.Waiting == 0 {
		select {
		case p.drained <- struct{}{}:
		default:
		}
	}
}

// spawn runs work in the background, unless the pool has been closed. The caller holds mu.
func (p *Pool) spawn(work func()) {
	if p.life.Err() == nil {
		p.background.Go(work)
	}
}
