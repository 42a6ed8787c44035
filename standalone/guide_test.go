//go:build unix

package standalone_test

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
	_ "github.com/tnkbridge/tnkbridge/requirements" // so that go.mod has what the guide imports
)

// The guide's programs that need a lock file or this module cannot run with those of the other guides.
func TestTheGuidesPrograms(t *testing.T) {
	if _, err := exec.LookPath("uv"); err != nil {
		t.Skip("uv is not on PATH; scripts/test puts it there")
	}
	run := func(dir string, argv ...string) string {
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), argv[0], argv[1:]...)
		cmd.Dir, cmd.Stderr = dir, &stderr
		out, err := cmd.Output()
		require.NoError(t, err, stderr.String())
		return string(out)
	}
	guide, dir := string(check.Must(os.ReadFile("../docs/guides/deploying.md"))(t)), t.TempDir()
	run(dir, "sh", "-ec", regexp.MustCompile("(?s)```sh\n(.*?)```").FindStringSubmatch(guide)[1])

	programs := regexp.MustCompile("(?s)```go ignore\n(.*?)```\n\n```text\n(.*?)```").FindAllStringSubmatch(guide, -1)
	require.Len(t, programs, strings.Count(guide, "```go ignore"))
	require.NotEmpty(t, programs)
	for _, program := range programs {
		require.NoError(t, os.WriteFile(dir+"/main.go", []byte(program[1]), 0o644))
		assert.Equal(t, program[2], run(".", "go", "run", dir+"/main.go"))
	}
}
