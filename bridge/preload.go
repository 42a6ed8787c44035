package bridge

import (
	"context"
	"fmt"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
)

// WithPreload imports modules before a worker takes calls. On Linux they are
// imported once, in a process from which every worker is then forked, so that the
// workers share its memory and a crashed one is replaced at once. [Pool.Reload]
// imports them anew. The policy must allow them.
//
// Each worker seeds random, numpy.random and torch afresh. It shares the files and
// connections that the imports opened, so open those in a start hook.
//
// Where forking is unsafe, each worker imports for itself, and [Stats] says why:
// on other systems and back ends, and if the imports leave threads running or use a GPU.
func WithPreload(modules ...string) Option {
	return func(c *config) { c.Preload = append(c.Preload, modules...) }
}

// forks returns the server that forks the workers, or nil if there is none.
func (c *config) forks() *forkserver.Server { return forkserver.Of(&c.Worker) }

// renewForks gives a copy of a configuration a preloaded process of its own.
func (c *config) renewForks() {
	if server := c.forks(); server != nil {
		forkserver.Set(&c.Worker, forkserver.New(server.Plan))
	}
}

// load gives a worker the program's code, but for what it has from the process that it was forked from.
func (l *link) load(ctx context.Context, s *Session) error {
	c := l.bridge.config
	if server := c.forks(); server != nil {
		l.forked, l.notForked = server.Status(l.info.PID)
	}
	if !l.forked {
		if err := s.receiveTrees(ctx); err != nil {
			return err
		}
	}
	for _, m := range c.modules {
		if !l.forked || m.members != nil {
			if err := m.send(ctx, s, m.define()); err != nil {
				return err
			}
		}
	}
	for i := 0; !l.forked && i < len(c.Preload); i++ {
		module, err := s.Import(ctx, c.Preload[i])
		if err != nil {
			return fmt.Errorf("WithPreload(%q): %w", c.Preload[i], err)
		}
		_ = module.Close()
	}
	for _, m := range c.modules {
		if err := m.send(ctx, s, m.load()); err != nil {
			return err
		}
	}
	return nil
}
