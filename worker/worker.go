// Package worker manages the life of one Python worker: it finds Python, starts
// it, shakes hands, and later interrupts, stops and reaps it. Most programs
// want package bridge, which is built on this one.
package worker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"

	"github.com/goccy/go-json"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
	"github.com/tnkbridge/tnkbridge/internal/forkserver"
	"github.com/tnkbridge/tnkbridge/python"
)

// Config says how to start a worker. The zero Config works.
type Config struct {
	// Python is an interpreter's path or name, or a virtual environment. By
	// default it is the first of TNKBRIDGE_PYTHON, VIRTUAL_ENV, CONDA_PREFIX,
	// .venv in the working directory or above, python3, python and, on Windows, py.
	Python string
	// Packages, if any, are requirements for a cached virtual environment to run in.
	Packages []string
	// Flags are the worker's own options, as `python -m tnkworker --help` lists them.
	Flags []string
	// Features are what the hello command asks for.
	Features []string
	// Env holds KEY=value pairs that are added to the program's environment.
	Env []string
	// Dir is the worker's working directory; by default the program's.
	Dir string
	// SharedMemory, if not nil, is a file for the feature shared_memory to map.
	SharedMemory *os.File
	// Stdout and Stderr receive what Python prints, and Stderr an install's
	// progress too. Nil discards. They are never called concurrently.
	Stdout, Stderr io.Writer

	forks //nolint:unused // package forkserver reaches it
}

type forks = forkserver.Slot //nolint:unused // likewise

// Info is what a worker says of itself in the handshake.
type Info struct {
	PID        int      `json:"pid"`
	Python     string   `json:"python"` // its version
	Executable string   `json:"executable"`
	Features   []string `json:"features"` // those that were asked for and that it has
}

// Start starts a worker and completes the hello handshake. ctx bounds the start only.
func Start(ctx context.Context, cfg Config) (*Process, error) {
	if err := cfg.checkDir(); err != nil {
		return nil, err
	}
	if server := forkserver.Of(&cfg); server != nil {
		if p, err := cfg.fork(ctx, server); !errors.Is(err, forkserver.ErrUnforkable) {
			return p, err
		}
	}
	return cfg.first(ctx, cfg.start)
}

// first calls start with one likely interpreter after another, until one is fit.
func (cfg Config) first(ctx context.Context, start func(ctx context.Context, interpreter string) (*Process, error)) (*Process, error) {
	return pyfind.First(cfg.Python, func(found pyfind.Candidate) (*Process, error) {
		interpreter, err := cfg.environment(ctx, found)
		if err != nil {
			return nil, err
		}
		p, err := start(ctx, interpreter)
		if err != nil && ctx.Err() == nil {
			// Only a failed start pays for asking whether this is a fit Python at all.
			if _, unfit := cfg.site().Inspect(ctx, found); unfit != nil {
				return nil, unfit
			}
		}
		return p, err
	})
}

// Exec turns the calling program into a worker in plain mode, on its own stdin
// and stdout. It returns only if that fails. Features and Stdout do not apply.
func Exec(ctx context.Context, cfg Config) error {
	if err := cfg.checkDir(); err != nil {
		return err
	}
	interpreter, err := pyfind.First(cfg.Python, func(found pyfind.Candidate) (string, error) {
		if len(cfg.Packages) > 0 {
			return cfg.environment(ctx, found)
		}
		info, err := cfg.site().Inspect(ctx, found)
		return info.Executable, err
	})
	if err != nil {
		return err
	}
	return become(cfg.command(interpreter, os.Environ()))
}

func (cfg Config) command(interpreter string, environ []string) *exec.Cmd {
	cache, _ := cachedir.Path("bytecode") // without one the worker merely starts slower
	args, env := python.Command(cache)
	cmd := exec.Command(interpreter, append(args, cfg.Flags...)...)
	cmd.Dir = cfg.Dir
	cmd.Env = slices.Concat(environ, cfg.Env)
	cmd.Env = slices.Concat(cmd.Env, venv.Activate(interpreter, cmd.Env), env)
	return cmd
}

func (cfg Config) start(ctx context.Context, interpreter string) (*Process, error) {
	cmd := cfg.command(interpreter, os.Environ())
	if cfg.SharedMemory != nil {
		cmd.Env = append(cmd.Env, fmt.Sprint("TNKWORKER_MEMORY=", inherit(cmd, cfg.SharedMemory)))
	}
	p, err := spawn(cmd, true, cfg.Stdout, cfg.Stderr)
	if err != nil {
		return nil, err
	}
	return p.greet(ctx, nil, cfg.Features)
}

// greet sends the preamble and shakes hands. If that fails it stops the worker.
func (p *Process) greet(ctx context.Context, preamble []byte, features []string) (_ *Process, err error) {
	stop := context.AfterFunc(ctx, p.Kill)
	_, _ = p.wire.Write(preamble) // a failed write shows as the end of the wire
	p.info, err = Hello(p.wire, features)
	if !stop() {
		err = ctx.Err()
	}
	if err == nil {
		return p, nil
	}
	if noise := (noReply{}); errors.As(err, &noise) {
		_ = p.Stop(drainTime)
		if len(noise.text) > 0 {
			return nil, fmt.Errorf("the worker ended while starting, having written %q: %w", noise.text, p.Err())
		}
		return nil, fmt.Errorf("the worker ended while starting: %w", p.Err())
	}
	_ = p.Stop(0)
	return nil, err
}

// Hello performs the handshake on a wire to a fresh worker. Text before the
// reply, such as a login banner, is skipped. If the wire ends first the error
// wraps io.EOF.
func Hello(wire io.ReadWriter, features []string) (Info, error) {
	const id, mostNoise = `"req_id":"hello"`, 1 << 20
	asked, _ := json.Marshal(append([]string{}, features...))
	// A failed write shows as the end of the wire below.
	_, _ = fmt.Fprintf(wire, `{"cmd":"hello",%s,"features":%s}`+"\n", id, asked)

	var seen []byte
	for chunk := make([]byte, 4096); len(seen) < mostNoise; {
		n, err := wire.Read(chunk)
		seen = append(seen, chunk[:n]...)
		if at := bytes.Index(seen, []byte(`",`+id)); at >= 0 && bytes.HasSuffix(seen, []byte("\n")) {
			return greeting(seen[max(0, bytes.LastIndexByte(seen[:at], '{')):])
		}
		if err != nil {
			return Info{}, noReply{seen[max(0, len(seen)-300):]}
		}
	}
	return Info{}, fmt.Errorf("no reply to hello, but %.200q and more", seen)
}

// noReply is the end of a wire before the reply to hello, with the last that was on it.
type noReply struct{ text []byte }

func (e noReply) Error() string {
	return fmt.Sprintf("no reply to hello, after %q: %v", e.text, io.EOF)
}

func (noReply) Unwrap() error { return io.EOF }

func greeting(line []byte) (Info, error) {
	var reply struct {
		Kind string `json:"kind"`
		Meta Info   `json:"meta"`
	}
	if err := json.Unmarshal(line, &reply); err != nil || reply.Kind != "ok" {
		return Info{}, fmt.Errorf("the worker refused hello: %.500s", line)
	}
	return reply.Meta, nil
}
