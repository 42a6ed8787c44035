// Package command runs a bridge's worker behind any command that carries stdio,
// such as ssh, docker exec -i or kubectl exec -i.
//
// The worker's source is sent over the pipe, so the far side needs only Python.
package command

import (
	"context"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/worker"
)

// Option starts each worker by running a command with Python's command line added:
//
//	command.Option("ssh", "gpu-box")
//	command.Option("docker", "exec", "-i", "models")
//	command.Option("kubectl", "exec", "-i", "deploy/models", "--")
//
// The command cannot ask for a password, and must not allocate a terminal.
//
// WithPython, which is python3 by default, WithImportPath, WithDir and WithEnv
// apply to the far side, and WithPackages is an error. All that Python prints goes
// to the stderr writer.
func Option(name string, args ...string) bridge.Option {
	command := append([]string{name}, args...)
	return settings.Launcher[bridge.Option](func(ctx context.Context, config worker.Config) (backend.Worker, error) {
		return worker.StartBehind(ctx, command, config)
	})
}
