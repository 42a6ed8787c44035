package gen_test

import (
	"fmt"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/gen"
)

var standardModules = strings.Fields(`argparse asyncio base64 builtins cmath collections csv dataclasses datetime decimal
	difflib enum fractions functools hashlib heapq http io itertools json logging math os os.path pathlib random re
	statistics subprocess textwrap time tempfile typing urllib.parse uuid`)

// chosen has the names to generate, for modules that are not taken whole.
var chosen = map[string][]string{
	"pandas": strings.Fields(`read_csv DataFrame.describe DataFrame.dropna DataFrame.fillna DataFrame.groupby DataFrame.head
		DataFrame.merge DataFrame.pivot_table DataFrame.query DataFrame.sort_values DataFrame.to_csv DataFrameGroupBy.count`),
	"polars": strings.Fields("read_csv col DataFrame.height DataFrame.lazy LazyFrame.filter LazyFrame.collect Expr.gt"),
	"PIL":    strings.Fields("Image.open Image.Image.resize Image.Image.save Image.Image.size ImageOps.grayscale"),
	"depot":  strings.Fields("open_store Store.shelf Store.take Shelf.count labels.LONGEST labels.shout"),
}

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T, opts ...bridge.Option) *gen.Generator {
	t.Helper()
	opts = append(opts, bridge.WithImportPath("testdata/python", "stored/format1/testdata", "stored/format2/testdata"))
	g, err := gen.Start(t.Context(), []string{"testdata/stubs"}, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, g.Close()) })
	return g
}

func generate(t *testing.T, g *gen.Generator, module string, only ...string) string {
	t.Helper()
	code, _, err := g.Generate(t.Context(), gen.Request{Module: module, Package: "p", Only: only})
	require.NoError(t, err)
	return string(code)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

// TestGeneratedPackages vets fresh bindings in a user's module, and calls through
// them with the stored sample's tests and those of testdata/user.
func TestGeneratedPackages(t *testing.T) {
	root, err := filepath.Abs("../../../..")
	require.NoError(t, err)
	// Go's build cache helps only in a folder that stays the same. Git ignores this one.
	dir := filepath.Join(root, "cmd", "tnkbridge", "internal", "gen", "testdata", "target")
	require.NoError(t, os.RemoveAll(dir))
	g := start(t, bridge.WithPackages("httpx", "pandas", "pillow", "polars", "scikit-learn"))
	others := strings.Fields("sklearn.linear_model httpx pandas polars PIL awkward depot grids kiln zoo")
	for _, module := range append(standardModules, others...) {
		pkg := strings.ToLower(strings.NewReplacer(".", "", "_", "").Replace(module))
		code, warnings, err := g.Generate(t.Context(), gen.Request{Module: module, Package: pkg, Only: chosen[module]})
		require.NoError(t, err)
		assert.NotRegexp(t, `is left out|has no`, warnings)
		formatted, err := format.Source(code)
		require.NoError(t, err)
		assert.True(t, string(formatted) == string(code), "gofmt would change the bindings of %s", module)
		require.NoError(t, gen.Write(filepath.Join(dir, pkg), code))
	}
	assert.Less(t, strings.Count(read(t, dir+"/pandas/bindings.go"), "\n"), 3000)
	whole, warnings, err := g.Generate(t.Context(), gen.Request{Module: "polars", Package: "p"})
	require.NoError(t, err)
	assert.Contains(t, string(whole), "\nfunc Col(")
	assert.Regexp(t, `^\[the bindings have \d+ lines: --only [^:]*$`, fmt.Sprint(warnings))

	const name = "github.com/tnkbridge/tnkbridge"
	write(t, dir+"/go.mod", strings.Replace(read(t, "../../../../go.mod"), name, "user", 1)+
		"require "+name+" v0.0.0\nreplace "+name+" => "+strconv.Quote(root)+"\n")
	for to, from := range map[string]string{
		"go.sum": "../../../../go.sum", "zoo/calls_test.go": "stored/format1/calls_test.go", "zoo/user_test.go": "testdata/user/user_test.go",
		"zoo/libraries_test.go": "testdata/user/libraries_test.go",
	} {
		write(t, filepath.Join(dir, to), read(t, from))
	}
	for _, from := range []string{"testdata/python", "stored/format1/testdata"} {
		require.NoError(t, os.CopyFS(dir+"/zoo/testdata", os.DirFS(from)))
	}
	for _, args := range [][]string{{"vet", "./..."}, {"test", "-vet=off", "-count=1", "./zoo"}} {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "go %s:\n%s", args[0], output)
	}
}

func TestOutputIsDeterministic(t *testing.T) {
	first, second := start(t, bridge.WithEnv("PYTHONHASHSEED=1")), start(t, bridge.WithEnv("PYTHONHASHSEED=2"))
	for _, module := range []string{"awkward", "zoo", "kiln", "tempfile", "random", "uuid", "os", "depot"} {
		assert.Equal(t, generate(t, first, module, chosen[module]...), generate(t, second, module, chosen[module]...), module)
	}
}

func TestDeclarations(t *testing.T) {
	g := start(t)
	code := generate(t, g, "awkward")
	assert.True(t, strings.HasPrefix(code, "// Code generated by tnkbridge gen (format 2) from the Python module awkward. DO NOT EDIT.\n\n"))
	for _, want := range []string{
		"// */ ends a comment, and /* begins one.\n",
		"// # Heading\n",
		"// Pid is os.getpid() by default.\n",
		"a any, b any, c any, d any, e any, f any) (map[string]any, error)",
		"n int, by map[[2]int]any, f func() error) ([]int, error)",
		"who any, to any) ([]Speaker, error)",
	} {
		assert.Contains(t, code, want)
	}
	assert.NotContains(t, code, "func Join(", "it is merely imported")
	assert.NotContains(t, code, "(recv Thing) All(", "it could not be ranged over")
	assert.NotContains(t, code, "\n//go:build")
	assert.Contains(t, generate(t, g, "zoo"), "// Add calls zoo.Pen.add.\n//\n// Let an animal in, and count them.\nfunc (recv Pen) Add(")
}

func TestBadInput(t *testing.T) {
	dir := t.TempDir()
	write(t, dir+"/raises.py", "raise RuntimeError('no licence')")
	write(t, dir+"/misstubbed.py", "def f(): pass")
	write(t, dir+"/misstubbed.pyi", "def f(:")
	g := start(t, bridge.WithImportPath(dir))
	for module, want := range map[string]string{
		"nowhere": "No module named 'nowhere'", "raises": "no licence", "misstubbed": "misstubbed.pyi, line 1",
		"src/zoo.py": "--import-path", "": "not a module's name", "unittest.main": "generate unittest instead",
	} {
		_, _, err := g.Generate(t.Context(), gen.Request{Module: module, Package: "p"})
		assert.ErrorContains(t, err, want)
	}
	_, _, err := g.Generate(t.Context(), gen.Request{Module: "zoo", Package: "my-zoo"})
	assert.ErrorContains(t, err, "cannot be the name of a Go package")
	_, err = gen.Start(t.Context(), []string{"nowhere"})
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestWriteAndCheck(t *testing.T) {
	g, dir := start(t), filepath.Join(t.TempDir(), "new")
	path, code := filepath.Join(dir, gen.FileName), generate(t, g, "zoo")
	assert.ErrorContains(t, gen.Check(dir, []byte(code)), "is missing")
	require.NoError(t, gen.Write(dir, []byte(code)))
	assert.NoError(t, gen.Check(dir, []byte(code)))
	write(t, path, "\ufeff"+strings.ReplaceAll(code, "\n", "\r\n"))
	assert.NoError(t, gen.Check(dir, []byte(code)))

	for _, stale := range []string{strings.Replace(code, "adults int", "adults string", 1), code + "\n", code[:len(code)/2], ""} {
		write(t, path, stale)
		assert.ErrorContains(t, gen.Check(dir, []byte(code)), "is stale")
		require.NoError(t, gen.Write(dir, []byte(code)))
		assert.Equal(t, code, read(t, path))
	}

	assert.ErrorContains(t, gen.Write(dir, []byte(generate(t, g, "kiln"))), "has the bindings of zoo")
	write(t, path, "package mine\n")
	assert.ErrorContains(t, gen.Write(dir, []byte(code)), "was not written by tnkbridge gen")
	assert.Equal(t, "package mine\n", read(t, path))
}

func TestPackageName(t *testing.T) {
	dir := t.TempDir()
	write(t, dir+"/used/a.go", "//go:build ignore\n\npackage main\n")
	write(t, dir+"/used/b_test.go", "package mine_test\n")
	write(t, dir+"/used/c.go", "package mine\n")
	for folder, want := range map[string]string{"Linear-Model": "linearmodel", "select": "pyselect", "3d": "py3d", "used": "mine"} {
		got, err := gen.PackageName(filepath.Join(dir, folder))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}
