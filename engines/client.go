package engines

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
	"github.com/tnkbridge/tnkbridge/engines/internal/vm"
)

// A Client is the connection to one engine. It is safe for concurrent use, and
// the engine runs one call at a time.
type Client struct {
	conn  *conn
	form  IR // that the engine says it runs, if it does
	close func() error
}

// An Option configures Start.
type Option func(*options)

type options struct{ heartbeat time.Duration }

// WithHeartbeat sets how long an engine may leave pings unanswered before it is
// killed. The default is 10 seconds, and 0 sends no pings.
func WithHeartbeat(d time.Duration) Option { return func(o *options) { o.heartbeat = d } }

// Start starts an engine and waits for its first answer. ctx bounds the start
// only. The command's stdin and stdout must be unset; its stderr is by default
// the program's own.
func Start(ctx context.Context, engine *exec.Cmd, opts ...Option) (*Client, error) {
	o := options{heartbeat: 10 * time.Second}
	for _, opt := range opts {
		opt(&o)
	}
	if engine.Stderr == nil {
		engine.Stderr = os.Stderr
	}
	engine.WaitDelay = cmp.Or(engine.WaitDelay, time.Second) // a child of the engine may hold its stderr
	detach(engine)
	in, inErr := engine.StdinPipe()
	out, outErr := engine.StdoutPipe()
	err := errors.Join(inErr, outErr)
	if err == nil {
		err = engine.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting the engine: %w", err)
	}
	c := newClient(peer{in, out, func() { _ = engine.Process.Kill() }, engine.Wait}, o.heartbeat)
	defer context.AfterFunc(ctx, c.conn.stop)()
	reply, err := c.conn.do(ctx, "ping", nil)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		_ = c.Close() // which gives an engine that is failing the time to say why
		return nil, fmt.Errorf("starting %s: %w", engine.Path, err)
	}
	form, _ := reply.Get("ir").Text()
	c.form = IR(form)
	return c, nil
}

// InProcess returns the client of an engine that runs in this process.
func InProcess(config Config) (*Client, error) {
	if _, err := config.Limits.withDefaults(); err != nil || config.IR.check() != nil {
		return nil, cmp.Or(err, config.IR.check())
	}
	requests, in := io.Pipe()
	out, replies := io.Pipe()
	ctx, kill := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() {
		defer kill()
		served <- Serve(ctx, requests, replies, config)
		requests.Close()
		replies.Close()
	}()
	c := newClient(peer{in, out, kill, func() error { return <-served }}, 0)
	c.form = config.IR
	return c, nil
}

func newClient(p peer, heartbeat time.Duration) *Client {
	c := &Client{conn: newConn(p, heartbeat)}
	c.close = sync.OnceValue(c.conn.close)
	return c
}

// Close ends the engine. Calls in progress are stopped, and get an error.
func (c *Client) Close() error { return c.close() }

// Ping returns once the engine has answered, which it does during a call too.
func (c *Client) Ping(ctx context.Context) error {
	_, err := c.conn.do(ctx, "ping", nil)
	return err
}

// Load loads a module in any format, to run as the given IR, and converts it
// first if it has the other. The empty IR is the engine's own, or else the module's.
func (c *Client) Load(ctx context.Context, as IR, module []byte) (_ *Module, err error) {
	if err := as.check(); err != nil {
		return nil, err
	}
	has := IR(ir.FormOf(module))
	if as = cmp.Or(as, c.form, has); as != has {
		if module, err = transform(module, as); err != nil {
			return nil, err
		}
	}
	format := formatJSON
	if ir.IsBin(module) {
		format = formatBin
	}
	members := base64.StdEncoding.AppendEncode(fmt.Appendf(nil, `,"ir":%q,"format":%q,"bytes":"`, as, format), module)
	reply, err := c.conn.do(ctx, "load_module", append(members, '"'))
	if err != nil {
		return nil, err
	}
	entry, _ := reply.Get("entry").Text()
	return &Module{conn: c.conn, id: reply.Get("module_id"), entry: cmp.Or(entry, "main")}, nil
}

// Trace writes the named events of later calls to w, or all nine if none is
// named. A nil w ends tracing. Each Write is one line of a trace file, and a
// call returns only after its events are written.
func (c *Client) Trace(ctx context.Context, w io.Writer, events ...string) error {
	if w == nil {
		events = []string{}
	} else if len(events) == 0 {
		events = vm.Events
	}
	mask, _ := json.Marshal(events) // strings always have a form
	if _, err := c.conn.do(ctx, "trace_sub", append([]byte(`,"mask":`), mask...)); err != nil {
		return err
	}
	c.conn.mu.Lock()
	defer c.conn.mu.Unlock()
	c.conn.trace, c.conn.traceErr = w, nil
	return nil
}
