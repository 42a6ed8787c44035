package bridge

import (
	"context"
	"sync"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/worker"
)

// A Bridge is one Python worker, with a default session.
type Bridge struct {
	config  *config
	session *Session
	current *link
	close   func() error
}

// A link is one run of the worker. Handles are valid on their own link alone.
type link struct {
	conn *rpc.Conn
	info worker.Info
}

// Stats describe a worker.
type Stats struct {
	PID         int
	LiveHandles int
	Sessions    int // that hold a handle
	Restarts    int
	Python      string // its version
	Executable  string
}

// Start starts a worker. ctx bounds the start only.
func Start(ctx context.Context, opts ...Option) (*Bridge, error) {
	c, err := configure(opts)
	if err != nil {
		return nil, err
	}
	process, err := worker.Start(ctx, c.worker)
	if err != nil {
		return nil, err
	}
	conn := rpc.New(process, rpc.Options{Grace: c.grace, MaxLine: c.limits.MessageBytes + 32<<20})
	b := &Bridge{config: c, current: &link{conn: conn, info: process.Info()}}
	b.session = newSession(b)
	b.close = sync.OnceValue(func() error { return conn.Close(c.closeTimeout) })
	return b, nil
}

func (b *Bridge) link(context.Context) (*link, error) { return b.current, b.current.conn.Err() }

// NewSession returns a session whose handles no other session can use, and
// which releases them all when it is closed. It costs no round trip.
func (b *Bridge) NewSession(ctx context.Context) (*Session, error) {
	if _, err := b.link(ctx); err != nil {
		return nil, err
	}
	return newSession(b), ctx.Err()
}

// Import is [Session.Import] in the default session.
func (b *Bridge) Import(ctx context.Context, module string) (Object, error) {
	return b.session.Import(ctx, module)
}

// Call is [Session.Call] in the default session.
func (b *Bridge) Call(ctx context.Context, dottedName string, args ...any) (Object, error) {
	return b.session.Call(ctx, dottedName, args...)
}

func (b *Bridge) call(ctx context.Context, name string, args []any, out result) error {
	return b.session.call(ctx, name, args, out)
}

// Stats asks the worker about itself. It waits its turn like any call, and so
// reflects every Close that came before it.
func (b *Bridge) Stats(ctx context.Context) (Stats, error) {
	var meta struct {
		LiveHandles int `json:"live_handles"`
		Sessions    int `json:"sessions"`
	}
	var used *link
	if err := b.session.do(ctx, &command{name: "stats"}, result{meta: &meta, link: &used}); err != nil {
		return Stats{}, err
	}
	return Stats{
		PID: used.info.PID, LiveHandles: meta.LiveHandles, Sessions: meta.Sessions,
		Python: used.info.Python, Executable: used.info.Executable,
	}, nil
}

// Close ends the worker. Calls in progress are interrupted and get [ErrClosed].
// Python's finally blocks and atexit hooks run, within the close timeout; the
// error says if they did not.
func (b *Bridge) Close() error { return b.close() }
