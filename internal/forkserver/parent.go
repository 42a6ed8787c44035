package forkserver

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/goccy/go-json"
)

const (
	// answerTime bounds a request that runs none of the user's code but its fork handlers.
	answerTime = 30 * time.Second
	// exitTime is for the atexit hooks of the preloaded modules.
	exitTime = 5 * time.Second
)

var errParentEnded = errors.New("the preloaded process ended")

// A parent answers one request at a time, on a socket that can carry descriptors.
type parent struct {
	Process
	users atomic.Int32 // the server, and each fork
	pid   int

	mu      sync.Mutex
	conn    *net.UnixConn
	answers *bufio.Scanner
}

type request struct {
	Cmd     string   `json:"cmd"`
	Folder  int      `json:"folder,omitempty"`
	Path    string   `json:"path,omitempty"`
	Data    []byte   `json:"data,omitempty"`
	Modules []string `json:"modules,omitempty"`
	PID     int      `json:"pid,omitempty"`
}

type answer struct {
	Error  string `json:"error"`
	Hazard string `json:"hazard"`
	PID    int    `json:"pid"`
	Status int    `json:"status"` // of an exit, or the negative of a signal
}

func startParent(ctx context.Context, start Starter) (p *parent, _ error) {
	err := start(func(cmd *exec.Cmd, run func() (Process, error)) error {
		ours, theirs, err := socketPair()
		if err != nil {
			return err
		}
		p = &parent{conn: ours, answers: bufio.NewScanner(ours)}
		p.users.Store(1)
		cmd.ExtraFiles = append(cmd.ExtraFiles, theirs)
		cmd.Env = append(cmd.Env, fmt.Sprint("TNKWORKER_FORKS=", 2+len(cmd.ExtraFiles)))
		p.Process, err = run()
		theirs.Close()
		if err != nil {
			ours.Close()
			return err
		}
		p.pid = cmd.Process.Pid

		defer context.AfterFunc(ctx, p.Kill)()
		if _, err = p.ask(request{Cmd: "hello"}); err != nil {
			p.release()
			return errors.Join(ctx.Err(), err)
		}
		return nil
	})
	return p, err
}

// ask sends a request with descriptors, and waits for its answer.
func (p *parent) ask(r request, files ...*os.File) (a answer, _ error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	line, _ := json.Marshal(r)
	line = append(line, '\n')
	n, _, err := p.conn.WriteMsgUnix(line, rights(files), nil)
	if err == nil && n < len(line) {
		_, err = p.conn.Write(line[n:])
	}
	if err != nil || !p.answers.Scan() || json.Unmarshal(p.answers.Bytes(), &a) != nil {
		_ = p.Stop(time.Second)
		return a, fmt.Errorf("%w: %w", errParentEnded, p.Err())
	}
	if a.Error != "" {
		return a, errors.New(a.Error)
	}
	return a, nil
}

// askBriefly kills a parent that does not answer in time.
func (p *parent) askBriefly(r request, files ...*os.File) (answer, error) {
	defer time.AfterFunc(answerTime, p.Kill).Stop()
	return p.ask(r, files...)
}

// preload carries out a plan, and returns what makes forking unsafe afterwards, if anything does.
func (p *parent) preload(ctx context.Context, plan Plan) (hazard string, err error) {
	defer context.AfterFunc(ctx, p.Kill)()
	if plan.Files != nil {
		if err := plan.Files(func(folder int, path string, data []byte) error {
			_, err := p.ask(request{Cmd: "add_file", Folder: folder, Path: path, Data: data})
			return err
		}); err != nil {
			return "", err
		}
	}
	for _, source := range plan.Sources {
		if _, err := p.ask(request{Cmd: "define", Path: source.Name, Data: []byte(source.Text)}); err != nil {
			return "", err
		}
	}
	a, err := p.ask(request{Cmd: "preload", Modules: plan.Modules})
	p.FlushOutput()
	if err != nil || a.Hazard != "" {
		return a.Hazard, err
	}
	return hazardIn(p.pid), nil
}

// release ends the parent once its last user has called it.
func (p *parent) release() {
	if p.users.Add(-1) == 0 {
		p.conn.Close()
		_ = p.Stop(exitTime)
	}
}

func (p *parent) fork(files Files) (*Fork, error) {
	given := []*os.File{files.In, files.Out, files.Stdout, files.Stderr, files.Lifeline}
	if files.Memory != nil {
		given = append(given, files.Memory)
	}
	a, err := p.askBriefly(request{Cmd: "fork"}, given...)
	if err != nil {
		return nil, fmt.Errorf("fork a worker: %w", err)
	}
	f := &Fork{PID: a.PID, parent: p}
	// The parent reaps it only when asked to, so the number cannot be another's yet.
	if f.exit, err = watchExit(f.PID); err != nil {
		_, _ = p.askBriefly(request{Cmd: "reap", PID: f.PID})
		return nil, err
	}
	p.users.Add(1)
	return f, nil
}

// A Fork is a worker's process.
type Fork struct {
	PID int

	server *Server
	parent *parent
	exit   *os.File // becomes readable when it has ended
}

// Wait waits for the process to end, and returns nil if its status was 0. It is called once.
func (f *Fork) Wait() error {
	awaitExit(f.exit)
	f.server.mu.Lock()
	delete(f.server.forks, f.PID)
	f.server.mu.Unlock()

	a, err := f.parent.askBriefly(request{Cmd: "reap", PID: f.PID})
	f.parent.release()
	switch {
	case err != nil:
		return fmt.Errorf("exit status unknown: %w", err)
	case a.Status < 0:
		return fmt.Errorf("signal: %v", syscall.Signal(-a.Status))
	case a.Status > 0:
		return fmt.Errorf("exit status %d", a.Status)
	}
	return nil
}
