package procwire

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// A Parent runs one child, and restarts it if its [Config] says so.
type Parent struct {
	config Config
	stop   context.CancelFunc
	done   chan struct{} // closed when no child is left, and none will come
	ending error         // of Close, set before done is closed

	mu      sync.Mutex
	link    *link
	down    error // why there is no link
	closed  bool
	changed chan struct{} // closed when link is set
}

// Spawn starts a child, checks its schema and connects to it. ctx bounds the start only.
func Spawn(ctx context.Context, config Config) (*Parent, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	p := &Parent{config: config, done: make(chan struct{}), changed: make(chan struct{})}
	l, err := start(ctx, &p.config)
	for try, delay := 0, config.RetryDelay; err != nil && try < config.Retries && !errors.Is(err, ErrSchema); try++ {
		config.Logger.Warn("procwire: the child did not start", "error", err)
		if !sleep(ctx, delay) {
			return nil, fmt.Errorf("%w, after: %w", ctx.Err(), err)
		}
		delay = min(2*delay, longestRetryDelay)
		l, err = start(ctx, &p.config)
	}
	if err != nil {
		return nil, err
	}
	p.link = l
	ctx, p.stop = context.WithCancel(context.WithoutCancel(ctx))
	go p.supervise(ctx, l)
	return p, nil
}

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// supervise alone starts and ends children, each after the last has been reaped,
// so that neither Close nor a late exit can cross a restart.
func (p *Parent) supervise(ctx context.Context, l *link) {
	defer close(p.done)
	var tries []time.Time
	for {
		crash := l.watch(ctx)
		if crash == nil {
			p.ending = l.shutDown()
			return
		}
		p.set(nil, crash)
		l.failAll(crash)
		l.conn.Close()
		p.config.Logger.Error("procwire: the child is gone", "error", crash)
		for l = nil; l == nil; {
			policy := p.config.Restart
			tries = slices.DeleteFunc(tries, func(t time.Time) bool { return time.Since(t) > policy.Window })
			if len(tries) >= policy.Max {
				if policy.Max > 0 {
					p.set(nil, fmt.Errorf("%w; given up after %d restarts within %s", crash, len(tries), policy.Window))
				}
				return
			}
			if tries = append(tries, time.Now()); !sleep(ctx, policy.Delay) {
				return
			}
			var err error
			if l, err = start(ctx, &p.config); err != nil && ctx.Err() == nil {
				p.config.Logger.Error("procwire: the child did not start again", "error", err)
			}
		}
		p.set(l, nil)
	}
}

func (p *Parent) set(l *link, down error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.link, p.down = l, down
	close(p.changed)
	p.changed = make(chan struct{})
}

func (p *Parent) current() (*link, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, ErrClosed
	}
	return p.link, p.down
}

// PID returns the child's process id, or 0 while there is none.
func (p *Parent) PID() int {
	if l, _ := p.current(); l != nil {
		return l.process.cmd.Process.Pid
	}
	return 0
}

// Ready waits until there is a child to call, and returns an error if there
// will be none. Calls do not wait: between a crash and the restart they fail at once.
func (p *Parent) Ready(ctx context.Context) error {
	for {
		p.mu.Lock()
		changed := p.changed
		p.mu.Unlock()
		if _, err := p.current(); !errors.Is(err, ErrChildCrash) {
			return err
		}
		select {
		case <-changed:
		case <-p.done:
			_, err := p.current()
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// refuseCalls returns the link that may still have some.
func (p *Parent) refuseCalls() *link {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	return p.link
}

// Shutdown refuses new calls, waits for those in progress, and then closes the
// parent. If ctx ends first it closes it all the same, and returns ctx's error.
func (p *Parent) Shutdown(ctx context.Context) error {
	var err error
	if l := p.refuseCalls(); l != nil {
		err = l.awaitIdle(ctx)
	}
	return errors.Join(err, p.Close())
}

// Close asks the child to exit and waits for that. Calls in progress get ErrClosed.
// The error says if the child failed, or had to be killed after CloseTimeout.
func (p *Parent) Close() error {
	p.refuseCalls()
	p.stop()
	<-p.done
	return p.ending
}
