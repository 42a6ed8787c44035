//go:build unix

package venv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBuildsOnce(t *testing.T) {
	eachInstaller(t, func(f fixture, tool string) {
		f.wheel("tnk_leaf")
		f.wheel("tnk_top", "tnk_leaf")
		local := f.wheel("tnk_local")
		f.Chdir(f.wheels)

		python, progress := f.ensure("tnk_top", filepath.Base(local))
		require.Contains(f, progress, "tnkbridge: installing")
		require.Regexp(f, "tnk.leaf", progress, "the installer's own output")
		for _, module := range []string{"tnk_top", "tnk_leaf", "tnk_local"} {
			f.requireInstalled(python, module, tool)
		}

		defer f.holdLock()()
		again, progress := f.ensure(local, "TNK-top", "tnk_top")
		require.Equal(f, python, again)
		require.Empty(f, progress)
	})
}

func TestSurroundingsDoNotDerail(t *testing.T) {
	eachInstaller(t, func(f fixture, tool string) {
		f.wheel("tnk_leaf")
		f.wheel("tnk_top", "tnk_leaf")
		dir, elsewhere := f.TempDir(), f.TempDir()
		f.Chdir(dir)
		for _, name := range []string{"json.py", "pip.py", "venv.py", "uv.toml"} {
			f.write(name, "raise SystemExit(9)")
		}
		f.write("pip.conf", fmt.Sprintf("[install]\nuser = yes\ncompile = no\ntarget = %s\nprefix = %[1]s\n", elsewhere))
		for name, value := range map[string]string{
			"PYTHONHOME": dir, "PYTHONPATH": dir, "PYTHONDONTWRITEBYTECODE": "1", "PYTHONPYCACHEPREFIX": elsewhere,
			"PIP_CONFIG_FILE": dir + "/pip.conf", "PIP_USER": "1", "PIP_TARGET": elsewhere, "PIP_ROOT": elsewhere,
			"PIP_NO_DEPS": "1", "VIRTUAL_ENV": elsewhere, "UV_SYSTEM_PYTHON": "1", "UV_MANAGED_PYTHON": "1",
		} {
			f.Setenv(name, value)
		}

		python, _ := f.ensure("tnk_top")
		f.requireInstalled(python, "tnk_leaf", tool)
		strays, err := os.ReadDir(elsewhere)
		require.NoError(f, err)
		require.Empty(f, strays)
	})
}

func TestAFailedInstallSaysWhyAndLeavesNothing(t *testing.T) {
	eachInstaller(t, func(f fixture, tool string) {
		f.wheel("tnk_top", "tnk_absent")
		_, err := Ensure(f.Context(), f.base, []string{"tnk_top"}, nil)
		require.ErrorContains(f, err, tool+" failed")
		require.Regexp(f, "tnk.absent", err.Error())
		require.Equal(f, f.inCache("lock"), f.inCache("*"))

		f.wheel("tnk_absent")
		python, _ := f.ensure("tnk_top")
		f.requireInstalled(python, "tnk_absent", tool)
	})
}

func TestABrokenEnvironmentIsRebuilt(t *testing.T) {
	f := setUp(t, "uv")
	f.wheel("tnk_leaf")
	f.ensure("tnk_leaf")
	for _, lost := range []string{"ready", "env-*/bin/python", "env-*/pyvenv.cfg", "env-*/lib", "env-*"} {
		require.NoError(t, os.RemoveAll(f.inCache(lost)[0]))
		python, progress := f.ensure("tnk_leaf")
		require.Contains(t, progress, "installing", lost)
		f.requireInstalled(python, "tnk_leaf", "uv")
		require.Len(t, f.inCache("env-*"), 1)
	}
}

func TestPipStandsInForABrokenUV(t *testing.T) {
	f := setUp(t, "pip")
	f.wheel("tnk_leaf")
	f.write(f.bin+"/uv", "#!/bin/sh\necho no uv in this version; exit 127\n")

	python, progress := f.ensure("tnk_leaf")
	require.Contains(t, progress, "no uv in this version")
	f.requireInstalled(python, "tnk_leaf", "pip")
}

// without makes the base interpreter fail to run a module.
func (f *fixture) without(module string) {
	wrapper := f.bin + "/python"
	f.write(wrapper, fmt.Sprintf(`#!/bin/sh
for arg; do
	case $arg in %s|*"run_module('%[1]s'"*) echo "No module named $arg"; exit 1;; esac
done
'%[2]s' "$@"
`, module, f.base.Base))
	f.base.Base, f.base.Executable = wrapper, wrapper
}

func TestABaseWithoutPipUsesEnsurepip(t *testing.T) {
	f := setUp(t, "pip")
	if exec.Command(f.base.Base, "-c", "import ensurepip").Run() != nil {
		t.Skip("this Python has no ensurepip")
	}
	f.wheel("tnk_leaf")
	f.without("pip")

	python, _ := f.ensure("tnk_leaf")
	f.requireInstalled(python, "tnk_leaf", "pip")
}

func TestABaseThatCannotInstallNamesThePackage(t *testing.T) {
	f := setUp(t, "pip")
	f.without("venv")
	f.base.Version = "3.12.4"

	_, err := Ensure(t.Context(), f.base, []string{"tnk_leaf"}, nil)
	require.ErrorContains(t, err, "No module named venv")
	require.ErrorContains(t, err, "python3.12-venv")
}
