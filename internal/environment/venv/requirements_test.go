//go:build unix

package venv

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

func TestNormalize(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	for given, want := range map[string]string{
		" Scikit_Learn>=1.0 ":              "scikit-learn>=1.0",
		"zope.interface[Test]":             "zope-interface[Test]",
		`a; platform_release == "x/y.zip"`: `a; platform_release == "x/y.zip"`,
		"a @ https://example.com/A.whl":    "a @ https://example.com/A.whl",
		"git+https://example.com/A_b@v1":   "git+https://example.com/A_b@v1",
		".":                                dir,
		".[plot]":                          dir + "[plot]",
		"sub/../My Pkg/":                   dir + "/My Pkg",
		`./p[x] ; os_name != "a//b"`:       dir + `/p[x] ; os_name != "a//b"`,
		"A-1-py3-none-any.whl":             dir + "/A-1-py3-none-any.whl",
		"a@./p":                            "a @ " + dir + "/p",
		"/Abs/p":                           "/Abs/p",
	} {
		got, err := normalize([]string{given})
		require.NoError(t, err, given)
		require.Equal(t, []string{want}, got, given)
	}
}

func TestBadRequirementsAreRefused(t *testing.T) {
	for given, why := range map[string]string{
		"": "empty", "  ": "empty", "-e .": "options", " --target=x": "options", "a\nb": "control character",
	} {
		_, err := Ensure(t.Context(), pyfind.Info{}, []string{"a", given}, nil)
		require.ErrorContains(t, err, why, given)
	}
}

func TestKey(t *testing.T) {
	keyOf := func(base pyfind.Info, requirements ...string) string {
		list, err := normalize(requirements)
		require.NoError(t, err)
		return key(base, list)
	}
	base := pyfind.Info{Executable: "/e", Base: "/b", Version: "3.12.1", ABI: "x"}
	want := keyOf(base, "a", "b")

	require.Equal(t, want, keyOf(base, "B", "a", "b"))
	require.Equal(t, want, keyOf(pyfind.Info{Executable: "/other", Base: "/b", Version: "3.12.1", ABI: "x"}, "a", "b"))
	require.NotEqual(t, want, keyOf(base, "ab"))
	require.Equal(t, keyOf(base, "--index-url=https://me:old@example.com"), keyOf(base, "--index-url=https://me:new@example.com"))
	require.NotEqual(t, keyOf(base, "--find-links=/a", "--find-links=/b"), keyOf(base, "--find-links=/b", "--find-links=/a"))
	require.NotEqual(t, want, keyOf(pyfind.Info{Base: "/c", Version: "3.12.1", ABI: "x"}, "a", "b"))
	require.NotEqual(t, want, keyOf(pyfind.Info{Base: "/b", Version: "3.12.2", ABI: "x"}, "a", "b"))
	require.NotEqual(t, want, keyOf(pyfind.Info{Base: "/b", Version: "3.12.1", ABI: "y"}, "a", "b"))
}

func TestMessagesHidePasswords(t *testing.T) {
	require.Equal(t, "a @ git+https://****@example.com/a@v1, b @ https://example.com/b@v2",
		describe([]string{"a @ git+https://me:secret@example.com/a@v1", "b @ https://example.com/b@v2"}))
	require.Equal(t, "-i https://****@a/x -f https://****@b", Redact("-i https://me:one@a/x -f https://me:two@b"))
}
