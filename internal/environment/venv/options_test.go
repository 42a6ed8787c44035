//go:build unix

package venv

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOptionsReachTheInstaller(t *testing.T) {
	eachInstaller(t, func(f fixture, tool string) {
		f.wheel("tnk_unasked")
		f.wheels = f.TempDir() // which only --find-links leads to
		data, err := os.ReadFile(f.wheel("tnk_leaf"))
		require.NoError(f, err)
		hashed := func(data []byte) []string {
			return []string{
				fmt.Sprintf("tnk_leaf==1.0 --hash=sha256:%x", sha256.Sum256(data)), "--find-links=" + f.wheels,
				"--no-index", "--pre", "--prefer-binary", "--only-binary=:all:", "--no-binary=other", "--require-hashes",
				"--index-url=file://" + f.bin, "--extra-index-url=file://" + f.bin, "--trusted-host=localhost",
			}
		}
		python, _ := f.ensure(hashed(data)...)
		f.requireInstalled(python, "tnk_leaf", tool)
		_, err = Ensure(f.Context(), f.base, hashed(nil), nil)
		require.ErrorContains(f, err, fmt.Sprintf("%x", sha256.Sum256(data)), "the hash that it found instead")

		_, err = Ensure(f.Context(), f.base, []string{"tnk_unasked", Constrain + "tnk_unasked>1"}, nil)
		require.ErrorContains(f, err, "unasked>1")
		python, _ = f.ensure(Constrain + "tnk_unasked==1.0")
		require.Error(f, exec.Command(python, "-c", "import tnk_unasked").Run())
	})
}

func TestListAndClear(t *testing.T) {
	f := setUp(t, "pip")
	python, _ := f.ensure()
	env := filepath.Dir(filepath.Dir(python))
	mine := filepath.Join(f.cache, "venvs", "mine", "env-1")
	require.NoError(t, os.MkdirAll(mine, 0o755))

	list, err := List()
	require.NoError(t, err)
	require.Len(t, list, 1)
	require.Positive(t, list[0].Bytes)
	want := Cached{Path: env, Python: f.base.Version, Requirements: "an empty environment", Ready: true}
	want.Bytes, want.Modified = list[0].Bytes, list[0].Modified
	require.Equal(t, want, list[0])

	unlock := f.holdLock()
	require.Equal(t, "0 1 <nil>\n", fmt.Sprintln(Clear()))
	unlock()
	require.Equal(t, "1 0 <nil>\n", fmt.Sprintln(Clear()))
	require.NoDirExists(t, env)
	require.DirExists(t, mine)

	python, _ = f.ensure()
	require.FileExists(t, python)
}
