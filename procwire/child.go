package procwire

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

const (
	protocolVersion = "2.0.0"
	tokenVariable   = "PROCWIRE_TOKEN"
	// lingerTime outlasts the 100 ms in which a Node parent takes no notice of its child.
	lingerTime = 300 * time.Millisecond
)

// A Child serves the process that spawned this one. Give it its methods and
// events, and then call Serve, once. The zero Child is ready for that.
type Child struct {
	MaxPayload  int          // of a request or a reply; 1 GiB if zero
	MaxHandlers int          // that run at once; 1024 if zero
	Logger      *slog.Logger // for panics and for errors that cannot be sent; slog's default if nil

	// Recycle promises that no handler keeps the bytes of a request, such as a Raw
	// one, beyond its return and its reply. Large requests then share memory, which is faster.
	Recycle bool

	mu       sync.Mutex
	handlers []*handler // by id, from 1
	events   []string
	serving  bool
	settled  chan struct{} // closed once the parent has connected, or never will
	server   *server
}

func (c *Child) addMethod(h *handler) {
	c.declare(h.name, func() { c.handlers = append(c.handlers, h) })
}

func (c *Child) addEvent(name string) (id uint16) {
	c.declare(name, func() {
		c.events = append(c.events, name)
		id = uint16(len(c.events))
	})
	return id
}

func (c *Child) declare(name string, add func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.serving {
		panic("procwire: " + name + " is declared after Serve")
	}
	add()
}

func (c *Child) settlement() chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.settled == nil {
		c.settled = make(chan struct{})
	}
	return c.settled
}

func (c *Child) awaitParent(ctx context.Context) (*server, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-c.settlement():
	}
	if c.server == nil {
		return nil, ErrClosed
	}
	return c.server, nil
}

// Serve announces the child on stdout and serves the parent. It returns nil when
// the parent asks it to stop, disconnects or dies, and when ctx ends; the program
// should then exit. Handlers are cancelled, and get a second or two to return.
//
// Stdin and stdout belong to the protocol. From now on, what the program prints goes to stderr.
func (c *Child) Serve(ctx context.Context) error {
	token := os.Getenv(tokenVariable)
	_ = os.Unsetenv(tokenVariable) // the secret is not for this program's own children
	return c.serve(ctx, os.Stdin, controlOutput(), token)
}

// Fail tells the parent why this program will not call [Child.Serve], and returns
// err. It takes 300 ms, since a Node parent loses the message of a child that exits sooner.
func Fail(err error) error { return fail(controlOutput(), err) }

func fail(stdout io.Writer, err error) error {
	if control.Send(stdout, control.Error, control.ErrorParams{Message: err.Error()}) == nil {
		time.Sleep(lingerTime)
	}
	return err
}

var controlOutput = sync.OnceValue(reserveStdout)

func (c *Child) serve(ctx context.Context, stdin io.Reader, stdout io.Writer, token string) error {
	c.mu.Lock()
	again := c.serving
	c.serving = true
	c.mu.Unlock()
	if again {
		return errors.New("procwire: Serve is called twice")
	}
	settle := sync.OnceFunc(func() { close(c.settlement()) })
	defer settle()

	limit, limitErr := payloadLimit(c.MaxPayload)
	schema, err := c.schema()
	var listener net.Listener
	if err = cmp.Or(limitErr, err); err == nil {
		listener, err = pipe.Listen()
	}
	if err != nil {
		return fail(stdout, err)
	}
	defer listener.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	params := control.InitParams{Pipe: listener.Addr().String(), Schema: schema, Version: protocolVersion}
	if err := control.Send(stdout, control.Init, params); err != nil {
		return fmt.Errorf("announce the child: %w", err)
	}
	go obey(stdin, stdout, stop)

	conn, err := accept(ctx, listener, token)
	if conn == nil {
		return err
	}
	c.server = newServer(ctx, c, conn, limit)
	settle()
	return c.server.run(ctx)
}

// obey answers the control channel, whatever the data channel is doing. Stdin ends when the parent dies.
func obey(stdin io.Reader, stdout io.Writer, stop func()) {
	defer stop()
	_, _ = io.Copy(&control.Splitter{Other: io.Discard, Handle: func(message control.Message) {
		switch message.Method {
		case control.Ping:
			_ = control.Send(stdout, control.Pong, nil)
		case control.Shutdown:
			stop()
		}
	}}, stdin)
}

func (c *Child) schema() (control.Schema, error) {
	schema := control.Schema{Methods: map[string]control.Entry{}, Events: map[string]control.Entry{}}
	var errs []error
	add := func(to map[string]control.Entry, kind, name string, entry control.Entry) {
		switch _, taken := to[name]; {
		case name == "":
			errs = append(errs, fmt.Errorf("%s %d has no name", kind, entry.ID))
		case taken:
			errs = append(errs, fmt.Errorf("the %s %s is declared twice", kind, name))
		case entry.ID == frame.Auth:
			errs = append(errs, fmt.Errorf("a child has at most %d %ss", frame.Auth-1, kind))
		}
		to[name] = entry
	}
	for i, h := range c.handlers {
		timeout := max(h.timeout, 0).Seconds() * 1000
		add(schema.Methods, "method", h.name, control.Entry{ID: i + 1, Response: h.response, Timeout: timeout})
	}
	for i, name := range c.events {
		add(schema.Events, "event", name, control.Entry{ID: i + 1})
	}
	if c.MaxHandlers < 0 {
		errs = append(errs, fmt.Errorf("MaxHandlers is %d, and must not be negative", c.MaxHandlers))
	}
	return schema, errors.Join(errs...)
}
