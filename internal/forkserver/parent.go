package forkserver

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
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
	users       atomic.Int32 // the server, and each fork
	pid         int
	bare        bool        // whether it has loaded nothing of the plan
	confinement Confinement // nil without a sandbox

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
	Given   []string `json:"given,omitempty"` // the names of the descriptors
}

type answer struct {
	Error  string `json:"error"`
	Hazard string `json:"hazard"`
	PID    int    `json:"pid"`
	Status int    `json:"status"` // of an exit, or the negative of a signal
}

// startParent returns a parent that has carried out the plan, or else either why
// it cannot fork, with the error of the imports if that is why, or only an error.
func startParent(ctx context.Context, start Starter, plan Plan) (p *parent, refusal string, err error) {
	environ := os.Environ()
	if plan.Sandbox != nil {
		environ = plan.Sandbox.Environ()
	}
	if err := start(environ, func(cmd *exec.Cmd, run func() (Process, error)) error {
		p = &parent{}
		p.users.Store(1)
		err := p.launch(ctx, cmd, run, plan.Sandbox)
		if err != nil {
			p.release()
		}
		return err
	}); err != nil {
		return nil, "", cmp.Or(ctx.Err(), err)
	}
	if refusal, err = p.preload(ctx, plan); refusal == "" && err == nil {
		return p, "", nil
	}
	p.release()
	switch {
	case ctx.Err() != nil:
		return nil, "", ctx.Err()
	case err != nil: // a worker that imports for itself will report it as Python raised it
		refusal = "preloading failed: " + err.Error()
	}
	return nil, refusal, err
}

func (p *parent) launch(ctx context.Context, cmd *exec.Cmd, run func() (Process, error), sandbox Sandbox) error {
	conn, theirs, err := socketPair()
	if err != nil {
		return err
	}
	defer theirs.Close()
	p.conn, p.answers = conn, bufio.NewScanner(conn)
	cmd.ExtraFiles = append(cmd.ExtraFiles, theirs)
	cmd.Env = append(cmd.Env, fmt.Sprint("TNKWORKER_FORKS=", 2+len(cmd.ExtraFiles)))
	if sandbox != nil {
		if p.confinement, err = sandbox.Prepare(cmd); err != nil {
			return err
		}
	}
	process, err := run()
	if err != nil {
		return err
	}
	theirs.Close()
	p.Process, p.pid = process, cmd.Process.Pid

	defer context.AfterFunc(ctx, p.Kill)()
	if sandbox != nil {
		if err := p.confinement.Complete(p.pid); err != nil {
			_ = p.Stop(time.Second)
			return fmt.Errorf("sandbox: %w: %w", err, p.Err())
		}
	}
	_, err = p.ask(request{Cmd: "hello"})
	return err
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
	if p.users.Add(-1) > 0 {
		return
	}
	if p.conn != nil {
		p.conn.Close()
	}
	if p.Process != nil {
		_ = p.Stop(exitTime)
	}
	if p.confinement != nil {
		p.confinement.Close()
	}
}
