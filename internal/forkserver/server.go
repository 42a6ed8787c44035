// Package forkserver keeps a Python process that has imported some modules, the
// parent, and forks workers from it. Its other half is tnkworker.launch.forks.
package forkserver

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"sync"
	"time"
)

// ErrUnforkable means that the worker must start by itself. [Server.Status] says why.
var ErrUnforkable = errors.New("no worker can be forked")

// A Plan says what a parent does before it forks.
type Plan struct {
	Modules []string
	Sources []Source
	Sandbox Sandbox // nil unless the workers are confined
	// Files, unless it is nil, sends the program's own Python code, as the command add_file does.
	Files func(send func(folder int, path string, data []byte) error) error
}

// A Source is a module that the program defines.
type Source struct{ Name, Text string }

// A Process is a parent as package worker runs it. *worker.Process documents the methods.
type Process interface {
	Done() <-chan struct{}
	Err() error
	FlushOutput()
	Kill()
	Stop(timeout time.Duration) error
}

// A Starter finds Python, and calls try with each likely interpreter's command until one
// succeeds. The command inherits environ, and run starts it as a worker is started.
type Starter func(environ []string, try func(cmd *exec.Cmd, run func() (Process, error)) error) error

// A Server starts its parent when the first worker is wanted, and again if that
// has ended. Hold and Release do nothing on a nil Server.
type Server struct {
	Plan

	turn   chan struct{} // is held while parent is used or replaced
	parent *parent
	failed time.Time // when the imports last failed
	unsafe bool      // the imports leave what no fork could use

	mu      sync.Mutex
	holders int
	reason  string
	forks   map[int]*Fork
}

// New returns a server that has started nothing yet.
func New(plan Plan) *Server {
	return &Server{
		Plan: plan, turn: make(chan struct{}, 1), forks: map[int]*Fork{},
		reason: "the back end starts the workers",
	}
}

// Hold keeps the parent until Release.
func (s *Server) Hold() {
	if s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.holders++
	}
}

// Release ends the parent if nobody else holds it. The caller's workers have ended.
func (s *Server) Release() {
	if s == nil {
		return
	}
	s.mu.Lock()
	s.holders--
	last := s.holders == 0
	s.mu.Unlock()
	if last {
		s.turn <- struct{}{}
		defer func() { <-s.turn }()
		s.dropParent()
	}
}

// Status reports whether a worker has the plan's files and modules from its parent, and if not, why.
func (s *Server) Status(pid int) (preloaded bool, reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if f := s.forks[pid]; f != nil && !f.parent.bare {
		return true, ""
	}
	return false, s.reason
}

// Files are what a worker is given. Memory may be nil.
type Files struct{ In, Out, Stdout, Stderr, Lifeline, Memory *os.File }

// Fork makes a worker that leads a process group and waits for hello.
func (s *Server) Fork(ctx context.Context, start Starter, files Files) (*Fork, error) {
	asked := time.Now()
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if s.parent != nil {
		if f, err := s.fork(files); !errors.Is(err, errParentEnded) {
			return f, err
		}
		s.dropParent()
	}
	if s.unsafe || s.failed.After(asked) {
		return nil, ErrUnforkable
	}
	if err := s.startParent(ctx, start); err != nil {
		return nil, err
	}
	return s.fork(files)
}

func (s *Server) fork(files Files) (*Fork, error) {
	f, err := s.parent.fork(files)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forks[f.PID], f.server = f, s
	return f, nil
}

func (s *Server) startParent(ctx context.Context, start Starter) error {
	var err error
	refusal := unsupported()
	if refusal == "" {
		s.parent, refusal, err = startParent(ctx, start, s.Plan)
	}
	if refusal == "" {
		return err
	}
	s.mu.Lock()
	s.reason = refusal
	s.mu.Unlock()
	if s.Sandbox == nil {
		s.unsafe, s.failed = err == nil, time.Now()
		return ErrUnforkable
	}
	// Only a fork can be confined, so workers are forked from a parent that has loaded nothing.
	if refusal = unsupported(); refusal == "" {
		s.parent, refusal, err = startParent(ctx, start, Plan{Sandbox: s.Sandbox})
	}
	if refusal != "" {
		return errors.New("sandbox: no worker can be forked: " + refusal)
	}
	if err == nil {
		s.parent.bare = true
	}
	return err
}

func (s *Server) dropParent() {
	if s.parent != nil {
		s.parent.release()
		s.parent = nil
	}
}

// A Slot holds a Server in a worker.Config, which embeds it, so that package worker need export no way in.
type Slot struct{ server *Server }

type holder interface{ slot() *Slot }

func (s *Slot) slot() *Slot { return s }

// Of returns the server of a *worker.Config, or nil.
func Of(config holder) *Server { return config.slot().server }

// Set has the workers of a *worker.Config forked by server.
func Set(config holder, server *Server) { config.slot().server = server }
