package bridge

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
)

// pooled is a Caller that is a Pool, or embeds one.
type pooled interface{ pool() *Pool }

func (p *Pool) pool() *Pool { return p }

func (p *Pool) call(ctx context.Context, name string, args []any, out result) error {
	cmd := functionCommand(name, args)
	return p.do(ctx, &cmd, out)
}

// do runs a command on any worker. If that ends before it can have seen the request, another gets it.
func (p *Pool) do(ctx context.Context, cmd *command, out result) (err error) {
	if m := p.callingBack(ctx); m != nil {
		return m.stateless.do(ctx, cmd, out)
	}
	for range p.config.Workers + 2 {
		if err = p.try(ctx, cmd, out); err == nil || !rpc.IsUnsent(err) {
			break
		}
	}
	return err
}

func (p *Pool) try(ctx context.Context, cmd *command, out result) error {
	m, err := p.acquire(ctx)
	if err != nil {
		return err
	}
	defer p.release(m)
	return m.stateless.do(ctx, cmd, out)
}

// callingBack returns the member whose callback the caller is in, if any. A
// callback keeps to its own worker: waiting for another could be waiting for itself.
func (p *Pool) callingBack(ctx context.Context) *member {
	for _, m := range *p.running.Load() {
		if l := m.link(); l.nesting.within(ctx, l) != 0 {
			return m
		}
	}
	return nil
}

// NewSession returns a session that keeps to one worker until it is closed. With
// the default Concurrency it has that worker to itself.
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

// streamSession returns a session for one [Stream].
func (p *Pool) streamSession(ctx context.Context) (*Session, error) {
	if m := p.callingBack(ctx); m != nil {
		return m.NewSession(ctx)
	}
	return p.NewSession(ctx)
}

// CallAll is [CallAs] on every worker of a pool at once. It returns a result for
// each, in the order of [PoolStats.PIDs], and the errors of those that failed,
// whose results are zero. It does not queue, and also reaches a worker that has a session.
//
// A worker that starts later misses the call, so what must last belongs in a start hook.
func CallAll[T any](ctx context.Context, p *Pool, name string, args ...any) ([]T, error) {
	members, err := p.acquireAll(ctx)
	if err != nil {
		return nil, err
	}
	results := make([]T, len(members))
	return results, withTraceback(errors.Join(inParallel(members, func(i int, m *member) (err error) {
		defer p.release(m)
		unpinned := &Session{bridge: m.Bridge, id: m.stateless.id, stateless: true} // waits for a restart
		if results[i], err = CallAs[T](ctx, unpinned, name, args...); err != nil {
			return fmt.Errorf("worker %d: %w", m.WorkerPID(), err)
		}
		return nil
	})...))
}

// acquireAll takes a place on every member, even beyond its Concurrency. It waits
// for a successor that is starting, whose start hooks may have run already.
func (p *Pool) acquireAll(ctx context.Context) ([]*member, error) {
	if err := p.lockReplacing(ctx); err != nil {
		return nil, err
	}
	defer p.unlockReplacing()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.drained != nil {
		return nil, ErrClosed
	}
	for _, m := range p.members {
		p.take(m)
	}
	return slices.Clone(p.members), nil
}
