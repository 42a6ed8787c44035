package doctor

import (
	"context"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

// Sandbox says whether a worker can be confined here. If it cannot that is no fault, since few programs need it.
type Sandbox struct {
	Works   bool   `json:"works"`
	Missing string `json:"missing,omitempty"`
}

func trySandbox(ctx context.Context, python string) Sandbox {
	py, err := bridge.Start(ctx, sandbox.Option(sandbox.Config{}), bridge.WithPython(python), bridge.WithOutput(nil, nil))
	if err != nil {
		return Sandbox{Missing: err.Error()}
	}
	_ = py.Close()
	return Sandbox{Works: true}
}

func (s Sandbox) String() string {
	if s.Works {
		return "works"
	}
	return "not available\n" + s.Missing
}
