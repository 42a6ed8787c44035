package python_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/python"
)

func TestACheckoutWithCRLFGivesTheSameWorker(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		path := filepath.Join(dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, []byte(strings.NewReplacer("\r\n", "\r\n", "\n", "\r\n").Replace(text)), 0o600))
	}
	require.NoError(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if kind := filepath.Ext(path); kind == ".go" || kind == ".py" {
			write(filepath.Join("python", path), string(check.Must(os.ReadFile(path))(t)))
		}
		return err
	}))
	write("go.mod", "module checkout\ngo 1.25\n")
	write("main.go", `package main; import ("checkout/python"; "os"); func main() { os.Stdout.WriteString(python.File() + python.Importer("")) }`)
	cmd := exec.Command("go", "run", ".")
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	same := string(check.Must(cmd.Output())(t)) == python.File()+python.Importer("")
	assert.True(t, same, "the worker differs")
}
