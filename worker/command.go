package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"

	"github.com/tnkbridge/tnkbridge/internal/pyliteral"
	"github.com/tnkbridge/tnkbridge/python"
)

// readLine is the argument of python -c, which runs the first line of stdin. ssh
// hands its arguments to a shell and docker does not, so it means the same either
// way: Python reads a string, the code and a comment, and a shell makes `00;code#` of it.
const readLine = `"""0"0""";import io,os,sys;` +
	`os.isatty(0)and sys.exit('the command must not allocate a terminal');` +
	`exec(io.open(0,'rb',0,closefd=False).readline()or sys.exit('no input: does the command pass its stdin on?'))#"`

// readSource is that first line. It reads the worker's source and not a byte
// more, since the wire follows. It must parse on Python 2.7.
const readSource = `
if sys.version_info < (3, 10):
    sys.exit("tnkbridge needs Python 3.10 or later, and " + sys.executable + " is " + sys.version.split()[0])
source = b""
while len(source) < %d:
    source += os.read(0, %[1]d - len(source)) or sys.exit("the command did not pass all of its stdin on")
exec(source)
`

// StartBehind starts a worker through a command that runs its further arguments
// elsewhere and carries stdin, stdout and stderr, such as ssh. The far side needs
// only Python. Python, Flags, Env and Dir apply there, Stderr receives all that
// is printed, and there is no shared memory.
func StartBehind(ctx context.Context, command []string, cfg Config) (*Process, error) {
	if len(command) == 0 {
		return nil, errors.New("the command is empty")
	}
	if len(cfg.Packages) > 0 {
		return nil, errors.New("packages cannot be installed behind a command: install them there, and name that Python")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	source := fmt.Sprintf("%sfrom tnkworker.launch.remote import main\nsys.exit(main(%s, %s, %s))\n",
		python.Importer(""), pyliteral.List(cfg.Flags), pyliteral.List(cfg.Env), pyliteral.Bytes(cfg.Dir))
	preamble := fmt.Appendf(nil, "exec(%s)\n%s", pyliteral.Bytes(fmt.Sprintf(readSource, len(source))), source)

	args := slices.Concat(command[1:], []string{cmp.Or(cfg.Python, "python3"), "-u", "-X", "utf8", "-c", readLine})
	p, err := spawn(exec.Command(command[0], args...), false, cfg.Stderr, cfg.Stderr)
	if err == nil {
		features := slices.DeleteFunc(slices.Clone(cfg.Features), func(f string) bool { return f == "shared_memory" })
		p, err = p.greet(ctx, preamble, features)
	}
	if err != nil {
		return nil, fmt.Errorf("behind %s: %w", command[0], err)
	}
	return p, nil
}
