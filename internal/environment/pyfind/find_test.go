//go:build unix

package pyfind

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// bare moves the test to a folder of its own, whose bin/ is all of PATH, with no interpreter named or activated.
func bare(t *testing.T) string {
	t.Helper()
	root := t.TempDir()
	t.Chdir(root)
	if outer := dotVenvs(); len(outer) > 0 {
		t.Skipf("the temporary folder is below %s", outer[0])
	}
	t.Setenv("PATH", filepath.Join(root, "bin"))
	for _, name := range []string{"TNKBRIDGE_PYTHON", "VIRTUAL_ENV", "CONDA_PREFIX"} {
		t.Setenv(name, "")
	}
	return root
}

func script(t *testing.T, path, body string) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o755))
	return path
}

func accept(c Candidate) (Candidate, error) { return c, nil }

func TestOrder(t *testing.T) {
	root := bare(t)
	require.NoError(t, os.MkdirAll("a/b", 0o755))
	t.Chdir(root + "/a/b")

	// Each step adds an interpreter that outranks all those before it.
	explicit := ""
	for _, step := range []struct{ file, source, setting string }{
		{"/bin/python", "PATH", ""},
		{"/bin/python3", "PATH", ""},
		{"/.venv/bin/python", ".venv", ""},
		{"/a/b/.venv/bin/python", ".venv", ""},
		{"/conda/bin/python", "CONDA_PREFIX", root + "/conda"},
		{"/active/bin/python3", "VIRTUAL_ENV", root + "/active"},
		{"/named", "TNKBRIDGE_PYTHON", root + "/named"},
		{"/option", "the option", root + "/option"},
	} {
		path := script(t, root+step.file, "")
		if step.source == "the option" {
			explicit = step.setting
		} else if step.setting != "" {
			t.Setenv(step.source, step.setting)
		}
		got, err := First(explicit, accept)
		require.NoError(t, err)
		require.Equal(t, Candidate{path, step.source}, got)
	}
}

func TestWaysToNameAnInterpreter(t *testing.T) {
	root := bare(t)
	command := script(t, root+"/bin/python", "")
	link := root + "/my énv/bin/python"
	require.NoError(t, os.MkdirAll(filepath.Dir(link), 0o755))
	require.NoError(t, os.Symlink(command, link))
	require.NoError(t, os.Mkdir("python", 0o755))

	for name, want := range map[string]string{
		"python": command, "bin/python": command, link: link, "my énv": link, "./my énv/": link,
	} {
		got, err := First(name, accept)
		require.NoError(t, err, name)
		require.Equal(t, want, got.Path, name)
	}
}

func TestAWrongNameNeverFallsThrough(t *testing.T) {
	root := bare(t)
	script(t, root+"/bin/python3", "")
	require.NoError(t, os.WriteFile("plain", nil, 0o644))
	require.NoError(t, os.Symlink("gone", "link"))
	require.NoError(t, os.Mkdir("empty", 0o755))

	for name, why := range map[string]string{
		"python9":   "no command python9",
		"./missing": "./missing does not exist",
		"./plain":   "./plain may not be executed",
		"./link":    "./link is a broken link to gone",
		"empty":     root + "/empty holds no bin/python3 or bin/python",
	} {
		_, err := First(name, accept)
		require.ErrorContains(t, err, "the option: "+why)

		t.Setenv("TNKBRIDGE_PYTHON", name)
		_, err = First("", accept)
		require.ErrorContains(t, err, "TNKBRIDGE_PYTHON: "+why)
	}
}

func TestEnvironmentsWithoutAnInterpreterAreNotedAndSkipped(t *testing.T) {
	root := bare(t)
	t.Setenv("VIRTUAL_ENV", root+"/deleted")
	require.NoError(t, os.MkdirAll(".venv/bin", 0o755))
	require.NoError(t, os.Symlink("/uninstalled", ".venv/bin/python"))

	_, err := First("", accept)
	for _, want := range []string{
		"VIRTUAL_ENV: " + root + "/deleted holds no",
		"CONDA_PREFIX: not set",
		".venv: " + root + "/.venv/bin/python is a broken link to /uninstalled",
		"PATH: no command python3\n",
		"PATH: no command python\n",
		"needs CPython 3.10 or later",
	} {
		require.ErrorContains(t, err, want)
	}

	want := script(t, root+"/bin/python", "")
	got, err := First("", accept)
	require.NoError(t, err)
	require.Equal(t, want, got.Path)
}

func TestOnlyAnUnusablePathCandidateLeadsOn(t *testing.T) {
	root := bare(t)
	python3, python := script(t, root+"/bin/python3", ""), script(t, root+"/bin/python", "")
	fail := func(cause error) (tried []string, err error) {
		_, err = First("", func(c Candidate) (int, error) {
			tried = append(tried, c.Path)
			return 0, cause
		})
		require.ErrorIs(t, err, cause)
		return tried, err
	}
	tooOld := fmt.Errorf("%w: too old", ErrUnusable)

	tried, err := fail(tooOld)
	require.Equal(t, []string{python3, python}, tried)
	require.ErrorContains(t, err, python3+": unusable Python: too old")
	require.ErrorContains(t, err, python+": unusable Python: too old")

	tried, err = fail(errors.New("out of memory"))
	require.Equal(t, []string{python3}, tried)
	require.ErrorContains(t, err, python3+" (from PATH): out of memory")

	inVenv := script(t, root+"/.venv/bin/python", "")
	tried, _ = fail(tooOld)
	require.Equal(t, []string{inVenv}, tried)
}
