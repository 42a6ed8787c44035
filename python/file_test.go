package python_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/python"
)

// Windows has the lower limit, and counts the whole command line as it is quoted.
func TestTheFileFitsOnACommandLine(t *testing.T) {
	const windowsLimit, interpreterPath, options = 32767, 260, 1000
	file := python.File()
	require.False(t, strings.ContainsFunc(file, func(r rune) bool { return r > unicode.MaxASCII }))
	escapes := strings.Count(file, `"`) + strings.Count(file, `\`)
	carriageReturns := strings.Count(file, "\n") // from a checkout with CRLF
	line := interpreterPath + len(`"" -u -c ""`) + len(file) + escapes + carriageReturns + options
	assert.Less(t, line, windowsLimit)
}

const sameCode = `
import ast, pathlib, runpy, sys

def tree(source):
    module = ast.parse(source)
    module.body = [node for node in module.body if not ast.unparse(node).startswith(("TYPE_CHECKING =", "if TYPE_CHECKING:"))]
    for node in ast.walk(module):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None
    return ast.dump(module), [node.lineno for node in ast.walk(module) if isinstance(node, ast.stmt)]

file = runpy.run_path(sys.argv[1])
packed = file["Bundle"](file["unpack"](file["PACKAGE"]), "").sources
assert "tnkworker.scheduler.plain" in packed and "tnkworker.scheduler.loop" not in packed
for name, source in packed.items():
    path = pathlib.Path(*name.split("."))
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    assert tree(source) == tree(path.read_text()), name
`

func TestTheFileHoldsThePackagesOwnCode(t *testing.T) {
	path := filepath.Join(t.TempDir(), "worker.py")
	require.NoError(t, os.WriteFile(path, []byte(python.File()), 0o600))
	output, err := exec.Command("python3", "-c", sameCode, path).CombinedOutput()
	assert.NoError(t, err, "%s", output)
}

func TestAnOptionReachesTheWorkerUnchanged(t *testing.T) {
	folder := "C:\\mes \"données\"\\new\t😀"
	cmd := exec.Command("python3", "-c", python.File("--import-path="+folder))
	cmd.Stdin = strings.NewReader(`{"cmd":"call_function","session_id":"s","target":"sys.path.copy","args":[]}`)
	reply, err := cmd.Output()
	require.NoError(t, err)
	assert.Contains(t, string(reply), `"C:\\mes \"données\"\\new\t😀"`)
}
