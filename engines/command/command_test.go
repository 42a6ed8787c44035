//go:build unix

package command_test

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines/internal/enginetest"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
)

const squares = "../../examples/nyash/squares.json"

// bin holds the three executables.
var bin string

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "engines"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(bin)
	build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", bin,
		"../../cmd/tnkbridge", "../../cmd/nyash-engine-core13", "../../cmd/nyash-engine-loop")
	if output, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, output))
	}
	m.Run()
}

func executable(t *testing.T, name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, filepath.Join(bin, name), args...)
}

type ending struct {
	stdout, stderr string
	status         int
}

func finish(t *testing.T, cmd *exec.Cmd) ending {
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	require.NoError(t, cmd.Start())
	_ = cmd.Wait() // the status says it
	return ending{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

func nyash(t *testing.T, args ...string) ending {
	return finish(t, executable(t, "tnkbridge", append([]string{"nyash"}, args...)...))
}

func file(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func program(t *testing.T, source string) string {
	return file(t, "program.json", string(irtest.MIR(source)))
}

// everywhere runs a test in process and on each engine.
func everywhere(t *testing.T, test func(t *testing.T, run func(args ...string) ending)) {
	for name, where := range map[string][]string{
		"in process": {"run"},
		"core13":     {"run", "--engine=remote", "--exe", filepath.Join(bin, "nyash-engine-core13"), "--ir=core13"},
		"loop":       {"run", "--exe", filepath.Join(bin, "nyash-engine-loop")},
	} {
		t.Run(name, func(t *testing.T) {
			test(t, func(args ...string) ending { return nyash(t, append(where[:len(where):len(where)], args...)...) })
		})
	}
}

func assertFails(t *testing.T, got ending, message string) {
	t.Helper()
	assert.Equal(t, 1, got.status)
	assert.Contains(t, got.stderr, message)
}

func TestRun(t *testing.T) {
	everywhere(t, func(t *testing.T, run func(...string) ending) {
		echo := program(t, `func Main.main 0; call print 0; externcall env.console.warn #1; ret #-2`)
		assert.Equal(t, ending{"[a, -b]\n", "[warn] 1\n", 254}, run("--", echo, "a", "-b"))
		assert.Equal(t, ending{"[]\n-2\n", "[warn] 1\n", 0}, run("--print-value", echo))

		failed := run(program(t, `call print #"so far"; / #1 #0; ret #0`))
		assertFails(t, failed, `E_DIV_ZERO: function "main", block 0, instruction 4`)
		assert.Equal(t, "so far\n", failed.stdout)
		assertFails(t, run("--timeout=50ms", program(t, "jump 0")), "program.json")
		assertFails(t, run("--max-call-depth=5", program(t, "call main; ret")), "limit of 5")
		assertFails(t, run(file(t, "hello.ny", `print("hello")`)), "--emit-mir-json")
	})
}

func TestAModuleWithoutMain(t *testing.T) {
	library := program(t, `func Lib.add/2 0 1; 2 = + 0 1; ret 2
		func Lib.show/1 0; call print 0; ret
		func Lib.seven/0; ret #7
		func Lib.broken/1 0; call print #"once"; call nowhere; ret`)
	everywhere(t, func(t *testing.T, run func(...string) ending) {
		assertFails(t, run(library), `the module has "Lib.add/2", "Lib.show/1", "Lib.seven/0", "Lib.broken/1"; choose one with --entry`)
		assert.Equal(t, ending{status: 5}, run("--call=Lib.add", library, "2", "3"))
		assert.Equal(t, ending{stdout: "[1, b]\n"}, run("--entry=Lib.show", library, "1", "b"))
		assert.Equal(t, ending{status: 7}, run("--entry=Lib.seven", library))
		assertFails(t, run("--entry=Lib.nope", library), `"Lib.seven/0"`)
		broken := run("--entry=Lib.broken", library)
		assertFails(t, broken, `"nowhere"`)
		assert.Equal(t, "once\n", broken.stdout)
	})
}

func TestHosts(t *testing.T) {
	config := enginetest.Plugin(t, "../pluginhost/testdata/tally.c")
	both := program(t, `1 = newbox TallyBox; 2 = boxcall shout 1; externcall py.print #"from Python"; 3 = externcall math.factorial 2; call print 3; ret`)
	everywhere(t, func(t *testing.T, run func(...string) ending) {
		got := run("--plugins", config, "--python", both)
		assert.Equal(t, "5040\n", got.stdout, got.stderr)
		assert.Contains(t, got.stderr, "from the plugin")
		assert.Contains(t, got.stderr, "from Python")
		assertFails(t, run(both), "E_NO_BOX")
		assertFails(t, run("--plugins", config, both), "E_NO_EXTERN")
		assertFails(t, run("--plugins", config, "--python", "--allow-module=math", both), "E_DENIED")
		assertFails(t, run("--python=/no/such/python", squares), "/no/such/python")
		assertFails(t, run("--plugins=missing.toml", squares), "missing.toml")
		assertFails(t, run("--package=numpy", squares), "--package needs --python")
	})
}

func TestConvertAndTrace(t *testing.T) {
	core, loop := file(t, "core.ndjson", ""), file(t, "loop.ndjson", "")
	converted := squares
	for _, to := range []string{"core13", "loop", "bin"} {
		converted = file(t, to, nyash(t, "convert", "--to", to, converted).stdout)
	}
	assert.Equal(t, ending{stdout: "1\n4\n9\n"}, nyash(t, "run", "--trace", core, squares))
	assert.Equal(t, ending{stdout: "1\n4\n9\n"}, nyash(t, "run", "--trace", loop, converted))
	assert.Equal(t, ending{stdout: "0 of 6 events differ\n"}, nyash(t, "trace", "--diff", "--events=ExternCall,LoopIter", core, loop))
	assertFails(t, nyash(t, "trace", "--diff", core, loop), "the traces differ")
	assert.Contains(t, nyash(t, "trace", core).stdout, ",print,[9],,\n")
	assert.Contains(t, nyash(t, "trace", "--to=markdown", core).stdout, `| print | \[9\] |`)

	assertFails(t, nyash(t, "run", "--trace", converted, converted), "would overwrite")
	assertFails(t, nyash(t, "run", "--trace", core, "--events=Nothing", squares), "Nothing")
	assert.Contains(t, nyash(t, "trace", core).stdout, "print", "a mistaken command spares the earlier trace")
	assertFails(t, nyash(t, "convert", "--to=wasm", squares), "core13, loop or bin")
}

func TestAnEngineEndsWithItsClient(t *testing.T) {
	engine := executable(t, "nyash-engine-core13")
	engine.Stdin = strings.NewReader(fmt.Sprintf(`{"op":"load_module","id":1,"bytes":%s}
		{"op":"call","id":2,"module_id":1,"func":"main"}`, irtest.MIR("jump 0")))
	out, err := engine.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, engine.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)
	assert.Regexp(t, `^{"ok":true,"id":1,`, line)
	out.Close()
	assert.NoError(t, engine.Wait())

	assert.Equal(t, ending{}, finish(t, executable(t, "nyash-engine-loop")))
	assertFails(t, finish(t, executable(t, "nyash-engine-loop", squares)), "tnkbridge nyash run")
}
