package procwire

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

// outputTime is how long a child's output is read after its exit, if its own children keep that open.
const outputTime = 500 * time.Millisecond

// A process is a child and its control channel.
type process struct {
	cmd      *exec.Cmd
	stdin    io.WriteCloser
	greeting chan control.Message // the first $init or $error
	pongs    chan struct{}
	exited   chan struct{}
}

// start runs a child up to the point where it can be called.
func start(ctx context.Context, config *Config) (_ *link, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("start %s: %w", config.Name, err)
		}
	}()
	late := fmt.Errorf("no $init came within %s: %w", config.StartTimeout, context.DeadlineExceeded)
	limited, cancel := context.WithTimeout(ctx, config.StartTimeout)
	defer cancel()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	var token string
	if config.Auth {
		var secret [32]byte
		_, _ = rand.Read(secret[:])
		token = hex.EncodeToString(secret[:])
	}
	p, err := launch(config, token)
	if err != nil {
		return nil, err
	}
	var l *link
	params, err := p.awaitInit(limited)
	if err == nil {
		l, err = p.connect(limited, config, params, token)
	} else if limited.Err() != nil && ctx.Err() == nil {
		err = late
	}
	if err != nil {
		p.stdin.Close() // which lets it remove its socket
		p.end(settleTime)
	}
	return l, err
}

func launch(config *Config, token string) (_ *process, err error) {
	p := &process{
		cmd:      exec.Command(config.Command[0], config.Command[1:]...),
		greeting: make(chan control.Message, 1), pongs: make(chan struct{}, 1), exited: make(chan struct{}),
	}
	cmd := p.cmd
	cmd.Dir, cmd.WaitDelay = config.Dir, outputTime
	cmd.Env = slices.DeleteFunc(append(cmd.Environ(), config.Env...), func(pair string) bool {
		return strings.HasPrefix(pair, tokenVariable+"=")
	})
	if cmd.Env = append(cmd.Env, "PROCWIRE_MODULE_NAME="+config.Name); token != "" {
		cmd.Env = append(cmd.Env, tokenVariable+"="+token)
	}
	var turns sync.Mutex // Stdout and Stderr may be the same writer
	stdout := &control.Splitter{Handle: p.receive, Other: syncio.Writer{Lock: &turns, To: config.Stdout}}
	cmd.Stdout, cmd.Stderr = stdout, config.Stderr
	if _, isFile := config.Stderr.(*os.File); !isFile {
		cmd.Stderr = syncio.Writer{Lock: &turns, To: config.Stderr}
	}
	isolate(cmd)
	if p.stdin, err = cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.exited)
		_ = cmd.Wait()
		stdout.Flush()
	}()
	return p, nil
}

func (p *process) receive(message control.Message) {
	switch message.Method {
	case control.Init, control.Error:
		offer(p.greeting, message)
	case control.Pong:
		offer(p.pongs, struct{}{})
	}
}

// offer sends v unless the channel is full.
func offer[T any](to chan<- T, v T) {
	select {
	case to <- v:
	default:
	}
}

func (p *process) awaitInit(ctx context.Context) (params control.InitParams, _ error) {
	var message control.Message
	select {
	case message = <-p.greeting:
	case <-p.exited:
		if len(p.greeting) == 0 {
			return params, fmt.Errorf("%w before its $init: %s", ErrChildCrash, p.cmd.ProcessState)
		}
		message = <-p.greeting
	case <-ctx.Done():
		return params, ctx.Err()
	}
	if message.Method == control.Error {
		reason := control.ErrorParams{Message: "the child gave no reason for its $error"}
		_ = json.Unmarshal(message.Params, &reason)
		return params, &RemoteError{Message: reason.Message}
	}
	if err := json.Unmarshal(message.Params, &params); err != nil {
		return params, fmt.Errorf("%w: the params of $init: %w", ErrProtocol, err)
	}
	if params.Pipe == "" {
		return params, fmt.Errorf("%w: $init names no pipe", ErrProtocol)
	}
	return params, nil
}

func (p *process) connect(ctx context.Context, config *Config, params control.InitParams, token string) (*link, error) {
	conn, err := pipe.Dial(ctx, params.Pipe)
	if err != nil {
		return nil, err
	}
	if err = checkSchema(params.Schema, config); err == nil && token != "" {
		_, err = conn.Write(authFrame(token))
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	data, err := pipe.Adopt(conn)
	if err != nil {
		return nil, err
	}
	return newLink(config, p, data, params.Schema), nil
}

// end waits for the child to exit, and reports false if it had to kill it.
func (p *process) end(patience time.Duration) bool {
	select {
	case <-p.exited:
		return true
	case <-time.After(patience):
	}
	killGroup(p.cmd.Process)
	<-p.exited
	return false
}

// beat pings the child until ctx ends, and reports false if an answer is late.
// The time for an answer runs from its ping, so it may be shorter than the interval.
func (p *process) beat(ctx context.Context, h Heartbeat) bool {
	for sent := time.Now(); ; sent = time.Now() {
		_ = control.Send(p.stdin, control.Ping, nil)
		select {
		case <-p.pongs:
		case <-ctx.Done():
		case <-time.After(h.Timeout):
			return false
		}
		if !sleep(ctx, h.Interval-time.Since(sent)) {
			return true
		}
	}
}
