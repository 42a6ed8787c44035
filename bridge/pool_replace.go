package bridge

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/backend"
)

// retireWait is how long the next replacement waits for the last one's worker to
// end. That keeps the pool to one extra process, yet no session can hold it up.
const retireWait = time.Second

// Reload replaces every worker by a new one, which imports the code and runs the
// start hooks anew. They are replaced one at a time, and each serves until its
// successor is ready, so no call fails or waits for a start. Calls, streams and
// sessions that are in progress finish on their old worker, which then ends.
//
// If a new worker does not start, or ctx ends, Reload stops and says why, and the
// old workers that are left go on.
func (p *Pool) Reload(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(p.life, cancel)()
	if err := p.lockReplacing(ctx); err != nil {
		return err
	}
	defer p.unlockReplacing()

	c := p.workerConfig.renew()
	for i := range p.config.Workers {
		if err := p.replace(ctx, i, c); err != nil {
			return withTraceback(fmt.Errorf("reload stopped after %d of %d workers: %w", i, p.config.Workers, err))
		}
		p.workerConfig = c
	}
	return nil
}

// renew returns the configuration for workers that share nothing which the earlier ones have loaded.
func (c *config) renew() *config {
	renewed := *c
	renewed.renewForks()
	return &renewed
}

// lockReplacing also keeps Close from returning before unlockReplacing.
func (p *Pool) lockReplacing(ctx context.Context) error {
	select {
	case p.replacing <- struct{}{}:
	case <-ctx.Done():
		if p.life.Err() != nil {
			return ErrClosed
		}
		return ctx.Err()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.drained != nil {
		<-p.replacing
		return ErrClosed
	}
	p.background.Add(1)
	return nil
}

func (p *Pool) unlockReplacing() {
	<-p.replacing
	p.background.Done()
}

// replace starts a successor to member i, and retires that. The caller holds replacing.
func (p *Pool) replace(ctx context.Context, i int, c *config) error {
	m, err := startMember(ctx, c)
	p.mu.Lock()
	if p.life.Err() != nil {
		p.mu.Unlock()
		if err == nil {
			_ = m.Close()
		}
		return ErrClosed
	}
	if !backend.IsFull(err) {
		p.noteStart(err)
	}
	if err != nil {
		p.mu.Unlock()
		return err
	}
	old := p.members[i]
	if p.members[i], old.retired = m, true; old.recycling == old.link() {
		p.stats.Recycled++
	}
	p.stats.Restarts += old.uncountedRestarts()
	running := append(slices.Clip(*p.running.Load()), m)
	p.running.Store(&running)
	p.spawn(func() { p.supervise(m) })
	p.handOver(m)
	old.stopIfFree()
	p.mu.Unlock()

	select {
	case <-old.ended:
	case <-time.After(retireWait):
	case <-ctx.Done():
	}
	return nil
}

// closeWhenFree ends a member that has been replaced. If its worker crashes meanwhile, only a session starts it again.
func (p *Pool) closeWhenFree(m *member) {
	for m.life.Err() == nil && !p.isFree(m) {
		select {
		case <-m.wake:
		case <-m.life.Done():
		}
	}
	_ = m.Close() // nobody is waiting to hear
	close(m.ended)
	p.mu.Lock()
	defer p.mu.Unlock()
	running := slices.DeleteFunc(slices.Clone(*p.running.Load()), func(other *member) bool { return other == m })
	p.running.Store(&running)
}

func (p *Pool) isFree(m *member) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return m.isFree()
}

// recycleSoon has a member replaced, which serves on until then. The caller holds mu.
func (p *Pool) recycleSoon(m *member) {
	if l := m.link(); m.recycling != l && m.isUp() {
		m.recycling = l
		p.spawn(func() {
			for failures := 1; !p.recycle(m, l); failures++ {
				select {
				case <-time.After(m.config.restarts.wait(failures)):
				case <-m.life.Done():
				}
			}
		})
	}
}

// recycle makes one attempt to replace a worker that is due, and reports whether no other is needed.
func (p *Pool) recycle(m *member, due *link) bool {
	if p.lockReplacing(p.life) != nil {
		return true
	}
	defer p.unlockReplacing()
	i := slices.Index(p.members, m) // only the holder of replacing changes them
	if i < 0 || due.conn.Err() != nil {
		return true
	}
	err := p.replace(p.life, i, p.workerConfig)
	if !backend.IsFull(err) {
		return err == nil
	}
	// The back end has no room for both, so the old worker must go first.
	p.mu.Lock()
	defer p.mu.Unlock()
	m.stopping = due
	m.stopIfFree()
	return true
}
