package engines

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/vm"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
)

const (
	// schema is the version of the protocol, and of its events.
	schema = 1
	// pingPatience is how long a ping waits for its turn, so that a script's replies come in order.
	pingPatience = 20 * time.Millisecond
	// Requests are read ahead of a long call up to these bounds.
	queueLength = 1 << 14
	queueBytes  = 256 << 20
	maxModules  = 1 << 16
)

var errCancelled = fault.New(fault.Cancelled, "the request was cancelled")

// Serve is an engine. It answers the requests on in, one at a time and in order,
// except that ping and cancel do not wait for a long call. It returns when in
// has ended and all is answered, when out fails, or when ctx ends; in the last
// two cases a read of in may still be waiting.
func Serve(ctx context.Context, in io.Reader, out io.Writer, config Config) (err error) {
	if config.Limits, err = config.Limits.withDefaults(); err != nil {
		return err
	}
	if err := config.IR.check(); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &server{
		Config: config, writer: newLineWriter(ctx, out, stop),
		queue: make(chan *request, queueLength), taken: make(chan struct{}, 1), waiting: map[string]*request{},
	}
	store := handles.NewStore(maxModules, func(m *loaded) error {
		s.moduleBytes -= m.size
		return nil
	})
	defer store.Close()
	s.modules = store.NewSession()
	for _, host := range config.Hosts {
		s.openers = append(s.openers, func(ctx context.Context) (vm.Session, error) { return host.Open(ctx) })
	}
	go s.read(ctx, in)
	return s.work(ctx)
}

type server struct {
	Config
	writer  *lineWriter
	openers []vm.Opener

	queue   chan *request
	queued  atomic.Int64  // its bytes
	taken   chan struct{} // signals that it has shrunk
	readErr error         // set before it is closed

	// Only work uses these.
	modules     *handles.Session[*loaded]
	moduleBytes int
	mask        vm.Mask
	flush       time.Duration

	mu      sync.Mutex
	waiting map[string]*request // unanswered, by id
}

type request struct {
	body, id rawjson.Value
	op       string
	refusal  error // why it cannot run, if it is malformed

	ctx     context.Context
	cancel  context.CancelCauseFunc
	claimed atomic.Bool // by whoever will answer it
	once    sync.Once
}

func (s *server) read(ctx context.Context, in io.Reader) {
	defer close(s.queue)
	lines, limit := bufio.NewReaderSize(rawjson.Decoded(in), 64<<10), max(2*s.Limits.ModuleBytes, 128<<20)+1<<20
	for ctx.Err() == nil {
		line, err := rawjson.ReadLine(lines, limit)
		switch {
		case errors.Is(err, rawjson.ErrLongLine):
			s.accept(ctx, malformed(line, fault.New(fault.Limit, "the request is longer than the limit of %d bytes", limit)))
		case errors.Is(err, io.EOF):
			return
		case err != nil:
			s.readErr = fmt.Errorf("reading requests: %w", err)
			return
		case len(line) > 0:
			s.accept(ctx, parseRequest(line))
		}
	}
}

var earlyID = regexp.MustCompile(`^\{[^{\[]*?"id"\s*:\s*(-?[1-9]\d*|0|"[ !#-\[\]-~]*")\s*[,}]`)

// malformed returns a request that cannot be parsed, with its id if that comes early in the line.
func malformed(line []byte, why error) *request {
	r := &request{refusal: why}
	if match := earlyID.FindSubmatch(line[:min(len(line), 1024)]); match != nil {
		r.id = bytes.Clone(match[1])
	}
	return r
}

func parseRequest(line []byte) *request {
	body, err := rawjson.Parse(line)
	if err != nil {
		return malformed(line, fault.New(fault.Schema, "%v", err))
	}
	r := &request{body: body, id: body.Get("id")}
	version := body.Get("schema")
	switch n, isInt := version.Int(); {
	case !r.id.IsNumber() && !r.id.IsText():
		r.id, r.refusal = nil, badKey("id", "a number or a string", r.id)
	case version != nil && !isInt:
		r.refusal = badKey("schema", "an integer", version)
	case version != nil && n != schema:
		r.refusal = fault.New(fault.Schema, "the request has schema %d, and this engine speaks schema %d", n, schema)
	default:
		r.op, r.refusal = r.text("op")
	}
	return r
}

func (s *server) accept(ctx context.Context, r *request) {
	if r.op == "cancel" {
		s.reply(r, nil, s.cancel(r))
		return
	}
	r.ctx, r.cancel = context.WithCancelCause(ctx)
	s.mu.Lock()
	s.waiting[string(r.id)] = r
	s.mu.Unlock()
	if r.op == "ping" {
		overdue := time.AfterFunc(pingPatience, func() { s.answer(r) })
		context.AfterFunc(r.ctx, func() { overdue.Stop() })
	}
	s.queued.Add(int64(len(r.body)))
	select {
	case s.queue <- r:
	case <-ctx.Done():
	}
	for s.queued.Load() > queueBytes && ctx.Err() == nil {
		select {
		case <-s.taken:
		case <-ctx.Done():
		}
	}
}

func (s *server) work(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return s.writer.close()
		case r, open := <-s.queue:
			if !open {
				return errors.Join(s.readErr, s.writer.close())
			}
			s.queued.Add(-int64(len(r.body)))
			select {
			case s.taken <- struct{}{}:
			default:
			}
			s.answer(r)
		}
	}
}

// answer runs a request, unless that has been done, and returns once it has its reply.
func (s *server) answer(r *request) {
	r.once.Do(func() {
		r.claimed.Store(true)
		members, err := s.dispatch(r)
		s.reply(r, members, err)
		r.cancel(nil)
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.waiting[string(r.id)] == r {
			delete(s.waiting, string(r.id))
		}
	})
}

// cancel stops a request that is running, and answers at once one that is still waiting.
func (s *server) cancel(r *request) error {
	id := r.body.Get("target")
	if !id.IsNumber() && !id.IsText() {
		return badKey("target", "the id of a request", id)
	}
	s.mu.Lock()
	target := s.waiting[string(id)]
	s.mu.Unlock()
	if target != nil {
		if target.cancel(errCancelled); !target.claimed.Load() {
			s.answer(target)
		}
	}
	return nil
}

// reply sends a reply with further members, each of which starts with a comma.
func (s *server) reply(r *request, members []byte, err error) {
	line := fmt.Appendf(make([]byte, 0, len(members)+64), `{"ok":%t,"id":`, err == nil)
	if line = append(line, r.id...); r.id == nil {
		line = append(line, "null"...)
	}
	if err != nil {
		line = appendError(append(line, `,"err":`...), err)
	}
	s.writer.send(append(append(line, members...), "}\n"...))
}
