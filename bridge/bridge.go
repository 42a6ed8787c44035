package bridge

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/google/uuid"

	"github.com/tnkbridge/tnkbridge/bridge/internal/arena"
)

// A Bridge is one Python worker, with a default session. If the worker crashes,
// the next call starts another.
type Bridge struct {
	config  *config
	session *Session
	arena   *arena.Arena // nil without shared memory
	current atomic.Pointer[link]

	life  context.Context // ends with Close
	close func() error

	mu         sync.Mutex
	supervisor supervisor
}

// Stats describe a worker.
type Stats struct {
	PID         int
	LiveHandles int
	Restarts    int
	Sessions    int    // that hold a handle
	Loans       int    // Go funcs, iterators, files, arrays and errors that Python holds
	Memory      int64  // resident, in bytes
	Python      string // its version
	Executable  string
	Forked      bool   // from the process that [WithPreload] prepared
	NotForked   string // why not, if there was something to preload

	// SharedMemory is how many bytes of it there are for each direction: fewer
	// than [WithSharedMemory] asked for if the system refused, and 0 if there is none.
	SharedMemory int64
}

// Start starts a worker. ctx bounds the start only.
func Start(ctx context.Context, opts ...Option) (*Bridge, error) {
	c, err := configure(opts)
	if err != nil {
		return nil, err
	}
	return start(ctx, c)
}

func start(ctx context.Context, c *config) (*Bridge, error) {
	life, end := context.WithCancel(context.Background())
	b := &Bridge{config: c, life: life}
	b.session = &Session{bridge: b, id: sharedPrefix + uuid.NewString()}
	if c.sharedMemory > 0 {
		b.arena = arena.New(c.sharedMemory, c.Sandbox != nil)
	}
	c.forks().Hold()
	b.close = sync.OnceValue(func() error {
		defer c.forks().Release()
		c.ledger.writeReport(b)
		end()
		b.awaitRestart()
		if b.arena != nil {
			defer b.arena.Close()
		}
		if l := b.current.Load(); l != nil {
			return l.close(c.closeTimeout)
		}
		return nil
	})
	l, err := b.connect(ctx)
	if err != nil {
		_ = b.close()
		return nil, withTraceback(err)
	}
	b.current.Store(l)
	return b, nil
}

// NewSession returns a session whose handles no other session can use, and
// which releases them all when it is closed. It costs no round trip.
func (b *Bridge) NewSession(ctx context.Context) (*Session, error) {
	if b.life.Err() != nil {
		return nil, ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return &Session{bridge: b, id: uuid.NewString()}, nil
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

func (b *Bridge) do(ctx context.Context, cmd *command, out result) error {
	return b.session.do(ctx, cmd, out)
}

// WorkerPID returns the process id, on the machine where the worker runs. It does not
// ask the worker, so it returns at once even while a call hangs.
func (b *Bridge) WorkerPID() int { return b.current.Load().info.PID }

// Stats asks the worker about itself. Without threads it waits its turn like any
// call. It reflects every Close that came before it. With an error, such as that of
// a ctx which ends while a call hangs, only LiveHandles, Sessions and Memory are missing.
func (b *Bridge) Stats(ctx context.Context) (Stats, error) { return b.session.stats(ctx) }

func (s *Session) stats(ctx context.Context) (Stats, error) {
	var meta struct {
		LiveHandles int   `json:"live_handles"`
		Sessions    int   `json:"sessions"`
		Memory      int64 `json:"memory"`
	}
	used := s.bridge.current.Load()
	err := s.do(ctx, &command{name: "stats"}, result{meta: &meta, link: &used})
	if err == nil && s.bridge.config.Sandbox != nil {
		meta.Memory = resident(used.info.PID) // which the worker may not look up
	}
	var shared int64
	if used.arena != nil {
		shared = used.arena.Size()
	}
	return Stats{
		PID: used.info.PID, LiveHandles: meta.LiveHandles, Restarts: used.generation,
		Sessions: meta.Sessions, Loans: used.loans.Len(), Memory: meta.Memory, SharedMemory: shared,
		Python: used.info.Python, Executable: used.info.Executable, Forked: used.forked, NotForked: used.notForked,
	}, err
}

// Close ends the worker. Calls in progress are interrupted and get [ErrClosed].
// Python's finally blocks and atexit hooks run, within the close timeout; the
// error says if they did not.
func (b *Bridge) Close() error { return b.close() }
