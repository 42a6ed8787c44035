package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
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
	// MaxCalls replaces a worker once it has answered so many requests. By default it is kept.
	MaxCalls int
	// MaxMemory replaces a worker whose resident memory has passed so many bytes. By default it is kept.
	MaxMemory int64
	// DrainTimeout bounds how long Close waits for calls and sessions. The default is 30 seconds.
	DrainTimeout time.Duration
}

// PoolStats describe a [Pool].
type PoolStats struct {
	Workers int
	InUse   int // by a call or a session, or being replaced
	Waiting int // callers

	Calls    int64 // stateless calls and sessions that got a worker
	Rejected int64 // with ErrQueueFull
	Waits    int64 // callers that had to wait
	WaitTime time.Duration
	Restarts int64 // workers that were replaced after a crash
	Recycled int64 // workers that were replaced for MaxCalls or MaxMemory

	PIDs []int
}

// A Pool is a set of workers that are started alike, for calls that run in
// parallel. [CallAs] on a pool takes any free worker, so its result cannot hold a
// handle; a session keeps one worker to itself.
type Pool struct {
	config  PoolConfig
	members []*member
	free    chan *member
	closing chan struct{} // closed once draining is over
	close   func() error

	waiting                                    atomic.Int64
	calls, rejected, waits, waitTime, recycled atomic.Int64

	mu       sync.RWMutex
	draining bool
	users    atomic.Int64 // callers that wait for a worker or have one
	upkeep   sync.WaitGroup
}

// A member is one of a pool's workers. Whoever took it from free owns it.
type member struct {
	*Bridge
	stateless *Session
	measured  time.Time
}

// measureInterval is how often a busy worker is asked for its memory.
const measureInterval = 10 * time.Millisecond

// NewPool starts a pool's workers, all at once. ctx bounds the start only.
func NewPool(ctx context.Context, config PoolConfig, opts ...Option) (*Pool, error) {
	if config.Workers < 0 || config.MaxCalls < 0 || config.MaxMemory < 0 {
		return nil, fmt.Errorf("bridge: a pool's sizes must be positive: got %+v", config)
	}
	config.Workers = cmp.Or(config.Workers, runtime.GOMAXPROCS(0))
	config.MaxQueue = cmp.Or(config.MaxQueue, 1024)
	c, err := configure(opts)
	if err != nil {
		return nil, err
	}
	c.shareOutput()

	p := &Pool{
		config: config, members: make([]*member, config.Workers),
		free: make(chan *member, config.Workers), closing: make(chan struct{}),
	}
	p.close = sync.OnceValue(p.drainAndClose)
	if err := p.each(func(i int) error {
		b, err := start(ctx, c)
		if err == nil {
			p.members[i] = &member{Bridge: b, stateless: &Session{bridge: b, id: b.session.id, stateless: true}}
			p.free <- p.members[i]
		}
		return err
	}); err != nil {
		_ = p.Close()
		return nil, err
	}
	return p, nil
}

// each runs do for all members at once, and returns the first error.
func (p *Pool) each(do func(i int) error) error {
	errs := make([]error, len(p.members))
	var group sync.WaitGroup
	for i := range errs {
		group.Go(func() { errs[i] = do(i) })
	}
	group.Wait()
	return cmp.Or(errs...)
}

func (p *Pool) call(ctx context.Context, name string, args []any, out result) error {
	cmd := functionCommand(name, args)
	return p.do(ctx, &cmd, out)
}

func (p *Pool) do(ctx context.Context, cmd *command, out result) error {
	for _, m := range p.members {
		// A callback keeps to its own worker: waiting for another could be waiting for itself.
		if l := m.current.Load(); l.nesting.within(ctx, l) != 0 {
			return m.stateless.do(ctx, cmd, out)
		}
	}
	m, err := p.acquire(ctx)
	if err != nil {
		return err
	}
	defer p.release(m)
	return m.stateless.do(ctx, cmd, out)
}

// NewSession returns a session that has a worker to itself until it is closed.
func (p *Pool) NewSession(ctx context.Context) (*Session, error) {
	m, err := p.acquire(ctx)
	if err != nil {
		return nil, err
	}
	s, err := m.NewSession(ctx)
	if err != nil {
		p.release(m)
		return nil, err
	}
	s.onClose = func() { p.release(m) }
	return s, nil
}

func (p *Pool) acquire(ctx context.Context) (m *member, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p.mu.RLock()
	if p.draining {
		p.mu.RUnlock()
		return nil, ErrClosed
	}
	p.users.Add(1)
	p.mu.RUnlock()

	select {
	case m = <-p.free:
	default:
		if m, err = p.wait(ctx); err != nil {
			p.users.Add(-1)
			return nil, err
		}
	}
	p.calls.Add(1)
	return m, nil
}

func (p *Pool) wait(ctx context.Context) (*member, error) {
	defer p.waiting.Add(-1)
	if p.waiting.Add(1) > int64(p.config.MaxQueue) {
		p.rejected.Add(1)
		return nil, ErrQueueFull
	}
	p.waits.Add(1)
	defer func(start time.Time) { p.waitTime.Add(int64(time.Since(start))) }(time.Now())
	select {
	case m := <-p.free:
		return m, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-p.closing:
		return nil, ErrClosed
	}
}

// release frees a worker, at once if it needs no attention.
func (p *Pool) release(m *member) {
	defer p.users.Add(-1)
	l := m.current.Load()
	if l.conn.Idle() && !p.isWorn(l) && (p.config.MaxMemory == 0 || time.Since(m.measured) < measureInterval) {
		p.free <- m
		return
	}
	p.mu.RLock()
	defer p.mu.RUnlock()
	select {
	case <-p.closing:
	default:
		p.upkeep.Go(func() {
			p.tend(m)
			p.free <- m
		})
	}
}

func (p *Pool) isWorn(l *link) bool {
	return p.config.MaxCalls > 0 && l.conn.Replies()-l.setupReplies-l.upkeepReplies >= uint64(p.config.MaxCalls)
}

// tend waits out a cancelled call, and replaces a worker that has crashed or is
// due. If that fails, the next caller tries again and gets the error.
func (p *Pool) tend(m *member) {
	stats, err := m.Stats(m.life)
	if errors.Is(err, ErrWorkerCrash) {
		stats, err = m.Stats(m.life)
	}
	if err != nil {
		return
	}
	l := m.current.Load()
	l.upkeepReplies++
	m.measured = time.Now()
	if p.isWorn(l) || (p.config.MaxMemory > 0 && stats.Memory > p.config.MaxMemory) {
		p.recycled.Add(1)
		_ = l.close(m.config.closeTimeout)
		_, _ = m.restart(m.life, l)
	}
}

// Stats returns the pool's figures. It does not ask the workers.
func (p *Pool) Stats() PoolStats {
	stats := PoolStats{
		Workers: len(p.members), InUse: len(p.members) - len(p.free), Waiting: int(p.waiting.Load()),
		Calls: p.calls.Load(), Rejected: p.rejected.Load(), Waits: p.waits.Load(),
		WaitTime: time.Duration(p.waitTime.Load()), Recycled: p.recycled.Load(),
	}
	stats.Restarts = -stats.Recycled
	for _, m := range p.members {
		l := m.current.Load()
		stats.Restarts += int64(l.generation)
		stats.PIDs = append(stats.PIDs, l.info.PID)
	}
	stats.Restarts = max(stats.Restarts, 0) // a recycled worker counts before its successor has started
	return stats
}

// Close refuses new callers, lets those that are running or waiting finish, waits
// for sessions to be closed, and then ends the workers. What is left after the
// drain timeout gets [ErrClosed], and Close reports it.
func (p *Pool) Close() error { return p.close() }

func (p *Pool) drainAndClose() error {
	p.mu.Lock()
	p.draining = true
	p.mu.Unlock()

	var late error
	for deadline := time.Now().Add(cmp.Or(p.config.DrainTimeout, 30*time.Second)); p.users.Load() > 0; {
		if time.Now().After(deadline) {
			late = fmt.Errorf("bridge: the pool was closed with %d calls or sessions unfinished", p.users.Load())
			break
		}
		time.Sleep(time.Millisecond)
	}
	p.mu.Lock()
	close(p.closing)
	p.mu.Unlock()
	err := p.each(func(i int) error {
		if p.members[i] == nil {
			return nil
		}
		return p.members[i].Close()
	})
	p.upkeep.Wait()
	return errors.Join(late, err)
}
