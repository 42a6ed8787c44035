package bridge

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge/internal/arena"
	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/worker"
)

// A link is one run of the worker. Handles are valid on their own link alone.
type link struct {
	bridge     *Bridge
	conn       *rpc.Conn
	info       worker.Info
	ended      <-chan struct{} // closed once the process has
	framed     bool            // whether its messages are frames
	columns    bool            // whether the worker has that feature
	generation int             // how many came before it
	forked     bool
	notForked  string // why, if it was to be

	ready         time.Time
	setupReplies  uint64 // how many the start hooks had
	upkeepReplies uint64 // how many a pool had for itself

	arena   *arena.Arena // nil unless the worker has mapped it
	trimmer *time.Timer

	loans    *handles.Session[*loan]
	guard    *guard // nil unless the worker is confined
	nesting  nesting
	pressure pressure
	cleaning sync.WaitGroup
}

// connect starts a worker and runs the start hooks.
func (b *Bridge) connect(ctx context.Context) (*link, error) {
	c := b.config
	setup := c.Worker
	if b.arena != nil {
		setup.SharedMemory = b.arena.File()
	}
	process, err := c.Launch(ctx, setup)
	if err != nil {
		return nil, err
	}
	l := &link{bridge: b, info: process.Info(), ended: process.Done()}
	if previous := b.current.Load(); previous != nil {
		l.generation = previous.generation + 1
	}
	if slices.Contains(l.info.Features, "shared_memory") {
		l.arena, l.trimmer = b.arena, time.AfterFunc(math.MaxInt64, l.trim)
	}
	l.framed = slices.Contains(l.info.Features, "frames") && slices.Contains(setup.Features, "frames")
	if slices.Contains(l.info.Features, "confined") {
		l.guard = &guard{}
	}
	l.columns = slices.Contains(l.info.Features, "columns")
	l.loans = handles.NewStore(c.Limits.Handles, l.endLoan).NewSession()
	l.conn = rpc.New(process, rpc.Options{
		Grace: c.grace, MaxMessage: c.Limits.MessageBytes + 32<<20, Frames: l.framed, Polling: !c.noPolling, Wary: l.guard != nil,
		Callback: l.serveCallback, Dropped: l.dropped, Log: c.wireLog.open(l.info),
	})
	l.cleaning.Go(func() {
		<-process.Done()
		<-l.conn.Failed()
		l.loans.Close()
		if l.arena != nil {
			l.trimmer.Stop()
			l.arena.Trim()
			l.arena.Reset()
		}
	})
	if err := l.runHooks(ctx); err != nil {
		_ = l.close(c.closeTimeout)
		return nil, err
	}
	if l.hasThreads() { // not before the hooks, which may import what only the main thread can
		l.conn.StartThreads()
	}
	l.ready, l.setupReplies = time.Now(), l.conn.Replies()
	return l, nil
}

// runHooks gives the hooks a view of the default session that reaches this link before anyone else can.
func (l *link) runHooks(ctx context.Context) error {
	s := &Session{bridge: l.bridge, id: l.bridge.session.id}
	s.pinned.Store(l)
	defer s.pinned.Store(nil)
	c := l.bridge.config
	for _, hook := range slices.Concat(c.setup, []hook{l.load}, c.hooks) {
		if err := hook(ctx, s); err != nil {
			return fmt.Errorf("start hook: %w", err)
		}
	}
	return nil
}

func (l *link) close(timeout time.Duration) error {
	err := l.conn.Close(timeout)
	l.cleaning.Wait()
	return err
}

// link returns the link for a command, starting a worker if the last has ended.
func (s *Session) link(ctx context.Context, cmd *command) (*link, error) {
	b := s.bridge
	if l := s.pinned.Load(); l != nil {
		return l, nil
	}
	l := b.current.Load()
	switch {
	case l.conn.Err() == nil:
		return l, nil
	case b.life.Err() != nil:
		return nil, ErrClosed
	case cmd.target != nil && cmd.target.ref != nil && cmd.target.ref.link.conn.Err() != nil:
		return nil, stale(*cmd.target, workerEnded) // no new worker would help
	}
	return b.restart(ctx, l)
}
