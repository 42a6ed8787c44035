package bridge

import (
	"context"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/worker"
)

func observeStarts(launch backend.Launcher, observer settings.Observer) backend.Launcher {
	return func(ctx context.Context, config worker.Config) (backend.Worker, error) {
		ctx, end := observer(ctx, settings.Operation{Kind: "start"})
		started, err := launch(ctx, config)
		end(err)
		return started, err
	}
}

func (s *Session) isObserved() bool { return s != nil && s.bridge.config.Observer != nil }

// observe tells the observer of a command, unless that is the bridge's own upkeep.
func (s *Session) observe(ctx context.Context, cmd *command) (_ context.Context, end func(error)) {
	switch cmd.name {
	case "stats", "limit_memory", "forward_logs", "add_file", "define_module", "load_module":
		return ctx, func(error) {}
	}
	return s.bridge.config.Observer(ctx, settings.Operation{Kind: cmd.name, Name: cmd.subject()})
}

// subject names what a command works on. It holds no argument and no key, which may be private.
func (cmd *command) subject() string {
	name := cmd.dotted
	if cmd.target != nil {
		name = cmd.target.Type()
	}
	if cmd.label[1] != "" && cmd.name != "eval" {
		name += "." + cmd.label[1]
	}
	for i := range cmd.steps {
		if name += cmd.steps[i].subject(); cmd.steps[i].name == "get_item" {
			name += "[]"
		}
	}
	return name
}
