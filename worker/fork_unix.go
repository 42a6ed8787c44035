//go:build unix

package worker

import (
	"context"
	"os"
	"os/exec"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
	"github.com/tnkbridge/tnkbridge/internal/pipes"
)

// fork has the server make the worker. Its group is tied to this program as startGroup describes.
func (cfg Config) fork(ctx context.Context, server *forkserver.Server) (*Process, error) {
	stdout, stderr := server.Outputs(cfg.Stdout, cfg.Stderr)
	p, err := open(stdout, stderr, func(p *Process, in, out, stdout, stderr *os.File) error {
		fds, err := pipes.Raw()
		if err != nil {
			return err
		}
		theirs, ours := os.NewFile(uintptr(fds[0]), "lifeline"), os.NewFile(uintptr(fds[1]), "lifeline")
		defer theirs.Close()
		forked, err := server.Fork(ctx, cfg.parentStarter(ctx), forkserver.Files{
			In: in, Out: out, Stdout: stdout, Stderr: stderr, Lifeline: theirs, Memory: cfg.SharedMemory,
		})
		if err != nil {
			ours.Close()
			return err
		}
		disarm := armLifeline(theirs, forked.PID)
		p.process, _ = os.FindProcess(forked.PID) // it cannot fail on Unix
		p.wait = forked.Wait
		p.group = &group{forked.PID, func() {
			disarm()
			ours.Close()
			_ = p.process.Release()
		}}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if p, err = p.greet(ctx, nil, cfg.Features); err == nil && server.Sandbox != nil {
		p.info.Features = append(p.info.Features, "confined") // so that a client on NATS is wary of it too
	}
	return p, err
}

func (cfg Config) parentStarter(ctx context.Context) forkserver.Starter {
	return func(environ []string, try func(*exec.Cmd, func() (forkserver.Process, error)) error) error {
		_, err := cfg.first(ctx, func(_ context.Context, interpreter string) (*Process, error) {
			cmd := cfg.command(interpreter, environ)
			return nil, try(cmd, func() (forkserver.Process, error) { return spawn(cmd, true, cfg.Stdout, cfg.Stderr) })
		})
		return err
	}
}
