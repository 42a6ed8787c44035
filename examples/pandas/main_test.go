package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func output(t *testing.T, files ...string) (string, error) {
	capture, err := os.Create(filepath.Join(t.TempDir(), "stdout"))
	require.NoError(t, err)
	defer capture.Close()
	defer func(stdout *os.File) { os.Stdout = stdout }(os.Stdout)
	os.Stdout = capture
	runErr := run(t.Context(), files)
	text, err := os.ReadFile(capture.Name())
	require.NoError(t, err)
	return string(text), runErr
}

func TestPenguins(t *testing.T) {
	text, err := output(t)
	require.NoError(t, err)
	assert.Regexp(t, `Adelie +152`, text)
	assert.Contains(t, text, "344 penguins, 2 of them not weighed.\nThe heaviest: Gentoo, 6300 g")
}

func TestAnotherTable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "städte.csv")
	require.NoError(t, os.WriteFile(path, []byte("\ufeffcity;size\r\nKöln;1\r\nKöln;\r\n;\r\n;3\r\n"), 0o600))
	text, err := output(t, path)
	require.NoError(t, err)
	assert.Regexp(t, `Rows by city:\n +Köln +2\n +NaN +1\n\n3 rows`, text)

	require.NoError(t, os.WriteFile(path, []byte("city\nK\xf6ln\n"), 0o600))
	_, err = output(t, path)
	assert.ErrorContains(t, err, "save it as UTF-8")
}
