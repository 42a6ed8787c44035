package forkserver

import (
	"fmt"
	"os"
	"syscall"
)

// A Fork is a worker's process.
type Fork struct {
	PID int

	server *Server
	parent *parent
	cell   Cell     // nil without a sandbox
	exit   *os.File // becomes readable when it has ended
}

func (p *parent) fork(files Files) (_ *Fork, err error) {
	f, r := &Fork{parent: p}, request{Cmd: "fork"}
	named := map[string]*os.File{
		"source": files.In, "sink": files.Out, "stdout": files.Stdout, "stderr": files.Stderr,
		"lifeline": files.Lifeline, "memory": files.Memory,
	}
	if p.confinement != nil {
		if f.cell, err = p.confinement.NewCell(); err != nil {
			return nil, err
		}
		defer func() {
			if err != nil {
				_ = f.cell.Close()
			}
		}()
		named["ruleset"], r.Path = f.cell.Rules()
	}
	var given []*os.File
	for name, file := range named {
		if file != nil {
			r.Given, given = append(r.Given, name), append(given, file)
		}
	}
	a, err := p.askBriefly(r, given...)
	if err != nil {
		return nil, fmt.Errorf("fork a worker: %w", err)
	}
	// The parent reaps it only when asked to, so the number cannot be another's yet.
	f.PID = a.PID
	if f.exit, err = watchExit(f.PID); err != nil {
		_, _ = p.askBriefly(request{Cmd: "reap", PID: f.PID})
		return nil, err
	}
	p.users.Add(1)
	return f, nil
}

// Wait waits for the process to end, and returns nil if its status was 0. It is called once.
func (f *Fork) Wait() error {
	awaitExit(f.exit)
	f.server.mu.Lock()
	delete(f.server.forks, f.PID)
	f.server.mu.Unlock()

	var killed error
	if f.cell != nil {
		killed = f.cell.Close()
	}
	a, err := f.parent.askBriefly(request{Cmd: "reap", PID: f.PID})
	f.parent.release()
	switch {
	case killed != nil:
		return fmt.Errorf("killed because %w", killed)
	case err != nil:
		return fmt.Errorf("exit status unknown: %w", err)
	case a.Status < 0:
		return fmt.Errorf("signal: %v", syscall.Signal(-a.Status))
	case a.Status > 0:
		return fmt.Errorf("exit status %d", a.Status)
	}
	return nil
}
