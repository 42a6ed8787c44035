//go:build unix

package requirements_test

import (
	"cmp"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/environment/indextest"
	"github.com/tnkbridge/tnkbridge/requirements"
)

const (
	project      = "[project]\nname = 'app'\nversion = '1'\nrequires-python = '>=3.10'\ndependencies = ['lib']\n"
	privateIndex = "[[tool.uv.index]]\nname = 'ours'\nurl = 'PRIVATE'\n"
)

func script(metadata string) string {
	return "#!/usr/bin/env python3\n# /// script\n# " + strings.ReplaceAll(metadata, "\n", "\n# ") + "\n# ///\nimport lib\n"
}

func TestSettingsAreObeyedOrRefused(t *testing.T) {
	type list = []string
	const private, older = "lib private 1", "lib public 8"
	plain := list{"requirements.txt", "lib"}
	for name, c := range map[string]struct {
		files, variables list // the first file is the one that is named
		installer        string
		want, refusal    string
	}{
		"an index":            {files: list{"pyproject.toml", project + privateIndex}, want: private},
		"an index, no uv":     {files: list{"pyproject.toml", project + privateIndex}, installer: "pip", want: private},
		"an index, no config": {files: list{"pyproject.toml", project + privateIndex}, variables: list{"UV_NO_CONFIG", "1"}, want: private},
		"an index and pip's":  {files: list{"pyproject.toml", project + privateIndex}, variables: list{"PIP_EXTRA_INDEX_URL", "PUBLIC"}, want: private},
		"a default index":     {files: list{"pyproject.toml", project + privateIndex + "default = true"}, want: private},
		"a source":            {files: list{"pyproject.toml", project + privateIndex + "explicit = true\n[tool.uv.sources]\nlib = {index = 'ours'}"}, want: private},
		"a constraint":        {files: list{"pyproject.toml", project + "[tool.uv]\nconstraint-dependencies = ['lib<9']"}, want: older},
		"an override":         {files: list{"pyproject.toml", project + "[tool.uv]\noverride-dependencies = ['lib==8']"}, want: older},
		"a uv.toml above":     {files: list{"a/pyproject.toml", project, "uv.toml", "[[index]]\nurl = 'PRIVATE'"}, want: private},
		"beside a list":       {files: list{"requirements.txt", "lib", "pyproject.toml", project + privateIndex}, want: private},
		"a script's index":    {files: list{"s.py", script("dependencies = ['lib']\n" + privateIndex)}, want: private},
		"above a script":      {files: list{"s.py", script("dependencies = ['lib']\ntool.uv.override-dependencies = []"), "uv.toml", "[[index]]\nurl = 'PRIVATE'"}, want: private},
		"for two tools":       {files: list{"pyproject.toml", project + privateIndex + "[[tool.poetry.source]]\nurl = 'PRIVATE/'"}, want: private},

		"pip's variable, to uv": {files: plain, variables: list{"UV_DEFAULT_INDEX", "", "PIP_INDEX_URL", "PRIVATE"}, want: private},
		"pip's file, to uv": {
			files:     append(plain, "p.conf", "[install]\nfind-links = /no/such\nextra_index_url =\n  PRIVATE\n[global]\nextra-index-url: PUBLIC"),
			variables: list{"PIP_CONFIG_FILE", "p.conf"}, want: private,
		},
		"pip's constraint, to uv": {files: append(plain, "c.txt", "lib<9"), variables: list{"PIP_CONSTRAINT", "c.txt"}, want: older},
		"uv's default, to pip":    {files: plain, variables: list{"UV_DEFAULT_INDEX", "PRIVATE"}, installer: "pip", want: private},
		"uv's ranking, no uv":     {files: plain, variables: list{"UV_INDEX", "PRIVATE"}, installer: "pip", want: private},

		"two defaults":        {files: plain, variables: list{"PIP_INDEX_URL", "PRIVATE"}, refusal: "make PIP_INDEX_URL and UV_DEFAULT_INDEX agree"},
		"a script and pip's":  {files: list{"s.py", script(privateIndex)}, variables: list{"PIP_EXTRA_INDEX_URL", "PUBLIC"}, refusal: "would outrank"},
		"two in files":        {files: list{"r.txt", "-i PRIVATE\n-r b.txt", "b.txt", "-i PUBLIC\nlib"}, refusal: "not the only default index"},
		"pip's no-index":      {files: plain, variables: list{"PIP_NO_INDEX", "1"}, refusal: "uv failed"},
		"a misspelt index":    {files: list{"pyproject.toml", project + "[[tool.uv.indexes]]\nurl = 'PRIVATE'"}, refusal: "uv would ignore"},
		"a malformed index":   {files: list{"pyproject.toml", project + "[tool.uv]\nindex = 'PRIVATE'"}, refusal: "pyproject.toml"},
		"an overridden index": {files: list{"pyproject.toml", project + privateIndex, "uv.toml", "compile-bytecode = true"}, refusal: "uv would ignore"},
		"another uv.toml":     {files: list{"pyproject.toml", project + privateIndex}, variables: list{"UV_CONFIG_FILE", "other.toml"}, refusal: "UV_CONFIG_FILE"},
	} {
		t.Run(name, func(t *testing.T) {
			f := setUp(t, cmp.Or(c.installer, "uv"))
			f.write(c.files...)
			f.set(c.variables...)
			if c.refusal != "" {
				assert.ErrorContains(t, f.failure(requirements.File(c.files[0])), c.refusal)
			} else {
				assert.Equal(t, c.want, f.installed(requirements.File(c.files[0])))
			}
			assert.NoFileExists(t, "uv.lock")
		})
	}
}

func TestConstraintsAndIndexesAddUp(t *testing.T) {
	eachInstaller(t, func(f *fixture) {
		f.write("r.txt", "-i PUBLIC\n--pre\n-r base.txt\n-c c.txt\nlinter", "base.txt", "-i PUBLIC\n--pre\nlib", "c.txt", "linter<2", "uv.txt", "lib<9")
		f.set("UV_CONSTRAINT", "uv.txt", "UV_DEFAULT_INDEX", "PRIVATE")
		assert.Equal(f, "lib public 8, linter public 1", f.installed(requirements.File("r.txt")))
	})
}

func TestRelativePaths(t *testing.T) {
	eachInstaller(t, func(f *fixture) {
		for dir, name := range map[string]string{"env/my wheels/": "lib", "env/a/": "plots", "env/b/": "linter", "c/": "addon"} {
			wheel := indextest.Wheel{Name: name, Version: "3", Origin: "local"}
			f.write(dir+wheel.File(), string(wheel.Bytes()))
		}
		f.write("c.txt", "lib==3", "env/r.txt", "-f file:my%20wheels\nlib\nplots @ ./a/plots-3-py3-none-any.whl ; python_version > '3'\nfile:b/linter-3-py3-none-any.whl")
		f.set("PIP_CONSTRAINT", "c.txt", "UV_CACHE_DIR", "uv-cache")
		assert.Equal(f, "lib local 3, plots local 3, linter local 3, addon local 3",
			f.installed(requirements.File("env/r.txt"), bridge.WithPackages("addon[none] @ file:c/addon-3-py3-none-any.whl")))
		if strings.HasSuffix(f.Name(), "/uv") {
			assert.DirExists(f, "uv-cache")
		}
	})
}

func TestPasswordsStayOffCommandLinesAndOutOfTheCache(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it reads /proc")
	}
	eachInstaller(t, func(f *fixture) {
		const password = "opensesame"
		var looked, seen atomic.Bool
		plots := indextest.Wheel{Name: "plots", Version: "1", Origin: "private"}
		index := indextest.Handler(privateWheel, plots)
		url := indextest.Serve(f, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if _, given, _ := r.BasicAuth(); given != password {
				w.WriteHeader(http.StatusUnauthorized)
				return
			}
			for _, line := range commandLines("self") {
				looked.CompareAndSwap(false, strings.Contains(line, "install"))
				seen.CompareAndSwap(false, strings.Contains(line, password))
			}
			index.ServeHTTP(w, r)
		}))
		url = strings.Replace(url, "://", "://me:"+password+"@", 1)
		f.write("r.txt", "-i "+url+"\n--extra-index-url "+url+"\nlib\nplots @ "+url+"/"+plots.File())

		assert.Equal(f, "lib private 1, plots private 1", f.installed(requirements.File("r.txt")))
		assert.True(f, looked.Load())
		assert.False(f, seen.Load())
		env := filepath.Dir(filepath.Dir(f.executable(requirements.File("r.txt"))))
		for _, file := range check.Must(filepath.Glob(env + "/*.txt"))(f.T) {
			assert.NotContains(f, string(check.Must(os.ReadFile(file))(f.T)), password)
		}
	})
}

// commandLines returns those of a process's descendants.
func commandLines(pid string) (lines []string) {
	lists, _ := filepath.Glob("/proc/" + pid + "/task/*/children")
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for child := range strings.FieldsSeq(string(children)) {
			line, _ := os.ReadFile("/proc/" + child + "/cmdline")
			lines = append(append(lines, string(line)), commandLines(child)...)
		}
	}
	return lines
}

func TestTheEnvironmentsCommandsAreOnPath(t *testing.T) {
	f := setUp(t, "uv")
	python := f.executable(bridge.WithPackages("lib"))
	for _, option := range []bridge.Option{bridge.WithPackages("lib"), bridge.WithPython(python)} {
		py := f.start(option, bridge.WithEnv("PATH=/mine"))
		out, err := bridge.CallAs[string](t.Context(), py, "subprocess.getoutput", "lib; echo $PATH")
		require.NoError(t, err)
		assert.Equal(t, "public 9\n"+filepath.Dir(python)+":/mine", out)
	}
}
