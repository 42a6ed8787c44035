//go:build unix

package requirements_test

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/indextest"
	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// A fixture is an empty cache, an empty working directory, and two indexes. Each has a package called
// lib, and the public one, which is the machine's default, has the higher version.
type fixture struct {
	*testing.T
	python, uv, bin string
	public, private string
}

var (
	publicWheels = []indextest.Wheel{
		{Name: "lib", Version: "8", Origin: "public"}, {Name: "lib", Version: "9", Origin: "public"},
		{Name: "plots", Version: "1", Origin: "public"}, {Name: "linter", Version: "1", Origin: "public"},
		{Name: "linter", Version: "2", Origin: "public"}, {Name: "addon", Version: "1", Origin: "public", Requires: []string{"lib"}},
	}
	privateWheel = indextest.Wheel{Name: "lib", Version: "1", Origin: "private"}
)

var findPython = sync.OnceValues(func() (pyfind.Info, error) {
	return pyfind.First("", func(c pyfind.Candidate) (pyfind.Info, error) { return pyfind.Inspect(context.Background(), c) })
})

// setUp leaves nothing on PATH but, if that is the installer, uv.
func setUp(t *testing.T, installer string) *fixture {
	t.Helper()
	base := check.Must(findPython())(t)
	uv, err := exec.LookPath("uv")
	if err != nil {
		t.Skip("uv is not on PATH; scripts/test puts it there")
	}
	f := &fixture{T: t, python: base.Executable, uv: uv, bin: t.TempDir()}
	if installer == "uv" {
		require.NoError(t, os.Symlink(uv, filepath.Join(f.bin, "uv")))
	}
	uvWheel := indextest.Wheel{Name: "uv", Version: "1", Command: "#!/bin/sh\nexec '" + uv + "' \"$@\"\n"}
	f.public = indextest.Serve(t, indextest.Handler(append([]indextest.Wheel{uvWheel}, publicWheels...)...))
	f.private = indextest.Serve(t, indextest.Handler(privateWheel))
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "PIP_") || strings.HasPrefix(name, "UV_") {
			f.unset(name)
		}
	}
	// The worker's bytecode is shared, since compiling it takes longer than an install.
	cache, bytecode := filepath.Join(t.TempDir(), "my caché"), check.Must(cachedir.Path("bytecode"))(t)
	require.NoError(t, errors.Join(os.Mkdir(cache, 0o755), os.MkdirAll(bytecode, 0o700), os.Symlink(bytecode, cache+"/bytecode")))
	t.Chdir(t.TempDir())
	f.set("PATH", f.bin, "TNKBRIDGE_PYTHON", f.python, "TNKBRIDGE_CACHE", cache,
		"XDG_CONFIG_HOME", t.TempDir(), "UV_CACHE_DIR", t.TempDir(), "PIP_NO_CACHE_DIR", "1", "UV_DEFAULT_INDEX", "PUBLIC")
	return f
}

func eachInstaller(t *testing.T, test func(f *fixture)) {
	for _, installer := range []string{"pip", "uv"} {
		t.Run(installer, func(t *testing.T) { test(setUp(t, installer)) })
	}
}

// expand puts the indexes' URLs for PUBLIC and PRIVATE.
func (f *fixture) expand(text string) string {
	return strings.NewReplacer("PUBLIC", f.public, "PRIVATE", f.private).Replace(text)
}

func (f *fixture) set(pairs ...string) {
	for i := 0; i < len(pairs); i += 2 {
		f.Setenv(pairs[i], f.expand(pairs[i+1]))
	}
}

func (f *fixture) unset(name string) {
	f.Setenv(name, "")
	require.NoError(f, os.Unsetenv(name))
}

// write takes names and texts.
func (f *fixture) write(pairs ...string) {
	f.Helper()
	for i := 0; i < len(pairs); i += 2 {
		require.NoError(f, os.MkdirAll(filepath.Dir(pairs[i]), 0o755))
		require.NoError(f, os.WriteFile(pairs[i], []byte(f.expand(pairs[i+1])), 0o644))
	}
}

func (f *fixture) runUV(args ...string) {
	f.Helper()
	out, err := exec.Command(f.uv, append(args, "--python", f.python)...).CombinedOutput()
	require.NoError(f, err, string(out))
}

func (f *fixture) start(options ...bridge.Option) *bridge.Bridge {
	f.Helper()
	py := check.Must(bridge.Start(f.Context(), append(options, bridge.WithOutput(io.Discard, io.Discard))...))(f.T)
	f.Cleanup(func() { py.Close() })
	return py
}

// installed says which of the indexes' packages a worker has.
func (f *fixture) installed(options ...bridge.Option) string {
	f.Helper()
	py := f.start(options...)
	var found []string
	for _, name := range []string{"lib", "plots", "linter", "addon"} {
		if which, err := bridge.CallAs[string](f.Context(), py, name+".WHICH.strip"); err == nil {
			found = append(found, name+" "+which)
		}
	}
	return strings.Join(found, ", ")
}

func (f *fixture) executable(options ...bridge.Option) string {
	f.Helper()
	return check.Must(f.start(options...).Stats(f.Context()))(f.T).Executable
}

func (f *fixture) failure(options ...bridge.Option) error {
	py, err := bridge.Start(f.Context(), append(options, bridge.WithOutput(io.Discard, io.Discard))...)
	if err == nil {
		py.Close()
	}
	return err
}
