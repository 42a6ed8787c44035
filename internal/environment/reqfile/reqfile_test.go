package reqfile

import (
	"cmp"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func files(pairs ...string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for i := 0; i < len(pairs); i += 2 {
		fsys[pairs[i]] = &fstest.MapFile{Data: []byte(pairs[i+1])}
	}
	return fsys
}

func TestPipsFormat(t *testing.T) {
	t.Setenv("TOKEN", "secret")
	got, err := Read(files("env/dev.txt", `# tools \
-r base.txt
-c"..\pins 1.txt"
--index-url https://me:${TOKEN}@example.com/simple --pre
--extra-index-url=https://example.com/more

  Pandas [excel] >= 2, <4 ; python_version >= "3.10"	# why
six==1.16.0 \
    --hash=sha256:aa \
    --hash sha256:bb
    # via nothing
a @ https://example.com/a.whl#sha256=cc
-e git+https://example.com/b@v1#egg=b
last \`, "env/base.txt", "numpy", "pins 1.txt", "numpy<3\n"), "env/dev.txt", nil)
	require.NoError(t, err)
	assert.Equal(t, []string{
		"numpy", "--constrain=numpy<3", "--index-url=https://me:secret@example.com/simple", "--pre",
		"--extra-index-url=https://example.com/more", `Pandas [excel] >= 2, <4 ; python_version >= "3.10"`,
		"six==1.16.0 --hash=sha256:aa --hash=sha256:bb", "a @ https://example.com/a.whl#sha256=cc",
		"--editable=git+https://example.com/b@v1#egg=b", "last",
	}, got)
}

func TestEncodings(t *testing.T) {
	for name, text := range map[string]string{
		"requirements.txt": "# für 🐍\nnumpy\npandas>=2\n",
		"pyproject.toml":   "[project] # für 🐍\ndependencies = [\n'numpy', 'pandas>=2']\n",
	} {
		saved := []string{strings.ReplaceAll(text, "\n", "\r"), strings.ReplaceAll(text, "ü", "\xfc"), text + "\x1a"}
		for _, mark := range []string{"", "\ufeff"} {
			windows := mark + strings.ReplaceAll(text, "\n", "\r\n")
			saved = append(saved, windows)
			for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
				for _, units := range []any{utf16.Encode([]rune(windows)), []rune(windows)} {
					data, err := binary.Append(nil, order, units)
					require.NoError(t, err)
					saved = append(saved, string(data))
				}
			}
		}
		for _, data := range saved {
			got, err := Read(files(name, data), name, nil)
			require.NoError(t, err, "%q", data)
			assert.Equal(t, []string{"numpy", "pandas>=2"}, got, "%q", data)
		}
	}
}

func TestPaths(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	require.NoError(t, os.CopyFS(dir, files("pyproject.toml", "", "env/wheels/a.whl", "", "env/lib/setup.py", "",
		"env/dev.txt", "-e .[plots]\n.\\wheels\\a.whl\n-f wheels\nb @ ./lib ; os_name != 'nt'\n", "bad.txt", "./absent")))
	got, err := Read(nil, filepath.Join("env", "dev.txt"), nil)
	require.NoError(t, err)
	in := func(name string) string { return filepath.Join(dir, "env", name) }
	assert.Equal(t, []string{
		"--editable=" + dir + "[plots]", in("wheels/a.whl"), "--find-links=" + in("wheels"), "b @ " + in("lib") + " ; os_name != 'nt'",
	}, got)
	_, err = Read(nil, "bad.txt", nil)
	assert.ErrorContains(t, err, `bad.txt:1: "./absent": there is no such package`)
}

func TestProject(t *testing.T) {
	fsys := files("pyproject.toml", `
[project]
name = "My_App"
dependencies = ["numpy>=2"]
[project.optional-dependencies]
plots = ["matplotlib"]
all = ["my-app[plots, all]", "scipy"]
[dependency-groups]
unit_tests = ["pytest"]
dev = [{include-group = "Unit-Tests"}, "ruff"]
`, "lib/pyproject.toml", `
project = {name = "lib", dynamic = ["version", "dependencies"]}
tool.setuptools.dynamic = {dependencies = {file = ["deps.in"]}, version = {attr = "lib.VERSION"}}
`, "lib/deps.in", "six")
	for _, c := range []struct{ file, extras, want string }{
		{"pyproject.toml", "", "numpy>=2"},
		{"pyproject.toml", "all", "numpy>=2 matplotlib scipy"},
		{"pyproject.toml", "Plots dev", "numpy>=2 matplotlib pytest ruff"},
		{"lib/pyproject.toml", "", "six"},
	} {
		got, err := Read(fsys, c.file, strings.Fields(c.extras))
		require.NoError(t, err)
		assert.Equal(t, strings.Fields(c.want), got)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for _, c := range []struct{ name, text, extra, want string }{
		{"r.txt", "numpy\n\npandas 2.0", "", `r.txt:3: "pandas 2.0": it is not a requirement`},
		{"r.txt", "numpy=1.26=py311_0", "", "not a requirement"},
		{"r.txt", "caf\xe9", "", "not UTF-8"},
		{"r.txt", "numpy\ns\x00i\x00x\x00", "", "mixes encodings"},
		{"r.txt", "\xff\xfes\x00i", "", "cut short"},
		{"r.txt", "-r ./r.txt", "", "r.txt includes itself"},
		{"r.txt", "-r other.txt", "", "open other.txt"},
		{"r.txt", "-r https://example.com/r.txt", "", "from a URL"},
		{"r.txt", "-r", "", "needs a value"},
		{"r.txt", "--pre=1", "", "takes no value"},
		{"r.txt", "--target /usr", "", "--target is not a supported option"},
		{"r.txt", "a --config-settings=x=y", "", "no option but --hash"},
		{"r.txt", "-i https://me:secret@example.com/${NO_SUCH_NAME}", "", `"-i https://****@example.com/${NO_SUCH_NAME}": ${NO_SUCH_NAME} is not set`},
		{"r.txt", "./a.whl", "", "in an fs.FS"},
		{"r.txt", "numpy", "plots", "has no extras"},
		{"p.toml", "[project]\nname = oops", "", "p.toml:2:"},
		{"p.toml", "[project]\ndependencies = 'numpy'", "", "p.toml:2:"},
		{"p.toml", "[project]\ndependencies = ['--pre']", "", "not a requirement"},
		{"p.toml", "[tool.ruff]", "", "no [project] table"},
		{"p.toml", "[tool.poetry.dependencies]\nnumpy = '^2'", "", "poetry export"},
		{"p.toml", "project.requires-python = '^3.12'", "", "not a list of bounds"},
		{"s.py", "import numpy", "", "no `# /// script` block"},
		{"s.py", "\n# /// script\n# dependencies = []\nimport numpy\n# ///", "", "s.py:2: no line `# ///` closes"},
		{"s.py", "\n# /// script\n#\n# dependencies = numpy\n# ///", "", "s.py:4:"},
		{"uv.lock", "", "", "open pyproject.toml"},
		{"p.toml", "project.dynamic = ['dependencies']", "", "only a build can tell"},
		{"p.toml", "project.dependencies = ['a_b']\ntool.uv.sources.a-b.path = '../a'", "", "is called pyproject.toml"},
		{"p.toml", "project.optional-dependencies.plots = []", "plot", `"plot", only ["plots"]`},
		{"p.toml", "dependency-groups.a = [{include-group = 'a'}]", "a", "the group a includes itself"},
		{"p.toml", "dependency-groups.a = [1]", "a", "item 1 of the group a"},
	} {
		_, err := Read(files(c.name, c.text), c.name, strings.Fields(c.extra))
		assert.ErrorContains(t, err, c.want, c.text)
	}
}

func TestWhatOtherToolsSayIsRefused(t *testing.T) {
	const project, url = "[project]\nname = 'a'\ndependencies = ['lib']\n", "'https://me:secret@example.com/simple'"
	for _, c := range []struct{ tail, file, text, want string }{
		{tail: "[[tool.poetry.source]]\nname = 'ours'\nurl = " + url, want: "tool.poetry.source (url = 'https://****@example.com/simple')"},
		{tail: "[[tool.poetry.source]]\nurl = " + url, file: "uv.lock", want: "poetry export"},
		{tail: "[tool.poetry.dependencies]\nlib = {source = 'ours'}", want: "tool.poetry.dependencies"},
		{tail: "[tool.poetry.dependencies]\nlib = {path = '../lib'}", want: "tool.poetry.dependencies"},
		{tail: "[[tool.pdm.source]]\nurl = " + url, want: "pdm export"},
		{tail: "[tool.pdm.resolution.overrides]\nlib = '1'", want: "tool.pdm.resolution"},
		{tail: "[[tool.rye.sources]]\nurl = " + url, want: "tool.rye.sources"},
		{tail: "[tool.pixi.pypi-options]\nindex-url = " + url, want: "tool.pixi.pypi-options"},
		{tail: "[tool.hatch.envs.default.env-vars]\nPIP_INDEX_URL = " + url, want: "tool.hatch.envs"},
		{tail: "[tool.pip-tools]\nextra-index-url = [" + url + "]", want: "tool.pip-tools"},
		{file: "poetry.lock", want: "the poetry.lock beside it would be ignored"},
		{file: "pdm.lock", want: "pdm export"},
		{file: "pylock.toml", want: "name that file"},
		{file: "pdm.toml", text: "[pypi]\nurl = " + url, want: "pdm.toml"},

		{tail: "[[tool.poetry.source]]\nname = 'PyPI'\n[tool.poetry.dependencies]\npython = '^3.10'"},
		{tail: "[tool.hatch.envs.default.env-vars]\nDEBUG = '1'\n[tool.uv]\npackage = false"},
		{file: "pdm.toml", text: "[python]\nuse_venv = true"},
	} {
		got, err := Read(files("pyproject.toml", project+c.tail, cmp.Or(c.file, "other"), c.text), "pyproject.toml", nil)
		if c.want == "" {
			require.NoError(t, err)
			assert.Equal(t, []string{"lib"}, got)
		} else {
			assert.ErrorContains(t, err, c.want)
		}
	}
}
