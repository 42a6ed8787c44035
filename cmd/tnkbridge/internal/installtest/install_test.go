//go:build unix

// Package installtest follows the README as a new user would, outside the checkout.
package installtest

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const checkout = "../../../.."

// blocks returns the README's fenced blocks in a language.
func blocks(t *testing.T, language string) (found []string) {
	text, err := os.ReadFile(filepath.Join(checkout, "README.md"))
	require.NoError(t, err)
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(string(text), -1) {
		found = append(found, match[1])
	}
	require.NotEmpty(t, found)
	return found
}

// commands returns the README's shell block that begins with start.
func commands(t *testing.T, start string) string {
	all := blocks(t, "sh")
	at := slices.IndexFunc(all, func(block string) bool { return strings.HasPrefix(block, start) })
	require.GreaterOrEqual(t, at, 0, "the README has no block that begins with %q", start)
	return all[at]
}

// promises returns what the comments in a text say that it prints.
func promises(text string) (lines []string) {
	for _, match := range regexp.MustCompile(`(?m)(?:#|//) prints (.*)$`).FindAllStringSubmatch(text, -1) {
		lines = append(lines, match[1])
	}
	return lines
}

// shell runs a script and returns its stdout. The user's caches are kept, and
// -trimpath lets Go's serve whichever folder the source is in.
func shell(t *testing.T, dir, script string, env ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = dir, &stderr
	// In a hook, git's variables would point these commands at the real repository.
	inherited := slices.DeleteFunc(os.Environ(), func(pair string) bool { return strings.HasPrefix(pair, "GIT_") })
	cmd.Env = slices.Concat(inherited, env, []string{"CGO_ENABLED=0", "GOFLAGS=-trimpath", "GOWORK=off"})
	out, err := cmd.Output()
	require.NoError(t, err, "%s\n%s%s", script, out, stderr.String())
	return string(out)
}

// repository commits the checkout's files, as they are now, to a new repository.
func repository(t *testing.T) string {
	if _, err := os.Stat(filepath.Join(checkout, ".git")); err != nil {
		t.Skip("this is not a git clone")
	}
	dir := t.TempDir()
	for name := range strings.SplitSeq(shell(t, checkout, "git ls-files -z --cached --others --exclude-standard"), "\x00") {
		info, err := os.Lstat(filepath.Join(checkout, name))
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		data, err := os.ReadFile(filepath.Join(checkout, name))
		require.NoError(t, err)
		write(t, filepath.Join(dir, name), string(data), info.Mode())
	}
	shell(t, dir, "git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm test",
		"GIT_CONFIG_GLOBAL="+os.DevNull)
	return dir
}

func write(t *testing.T, path, text string, mode fs.FileMode) {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), mode))
}

// follow installs in home, and goes on with the rest of the README.
func follow(t *testing.T, home, install string, env ...string) {
	program := blocks(t, "go")[0]
	write(t, filepath.Join(home, "hello", "main.go"), program, 0o644)
	rest := commands(t, "tnkbridge doctor") + commands(t, "cd hello")
	printed := strings.Split(shell(t, home, install+rest+"command -v tnkbridge; complete -p tnkbridge", env...), "\n")

	want := promises(rest + program)
	require.NotEmpty(t, want)
	assert.Subset(t, printed, want)
	assert.Contains(t, printed[len(printed)-3], home, "where the command is")
	assert.Contains(t, printed[len(printed)-2], "__start_tnkbridge", "its completion")
}

func TestFromAGitURL(t *testing.T) {
	home := filepath.Join(t.TempDir(), "my home")
	bin := filepath.Join(home, "go", "bin")
	follow(t, home, commands(t, "git clone"), "URL=file://"+repository(t), "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"))
}

func TestFromAReleaseArchive(t *testing.T) {
	source, home := repository(t), filepath.Join(t.TempDir(), "my home")
	require.NoError(t, os.Mkdir(home, 0o755))
	archive := strings.TrimSpace(shell(t, source, "scripts/release"))
	assert.Regexp(t, `/dist/tnkbridge-\d+\.\d+\.\d+-\w+-\w+\.tar\.gz$`, archive)
	data, err := os.ReadFile(archive)
	require.NoError(t, err)
	sums, err := os.ReadFile(filepath.Join(source, "dist", "SHA256SUMS"))
	require.NoError(t, err)
	assert.Equal(t, fmt.Sprintf("%x  %s\n", sha256.Sum256(data), filepath.Base(archive)), string(sums))
	write(t, filepath.Join(home, filepath.Base(archive)), string(data), 0o644)
	require.NoError(t, os.RemoveAll(source))

	follow(t, home, commands(t, "tar "))
	for _, name := range []string{"tnkbridge.bash", "_tnkbridge", "tnkbridge.fish", "tnkbridge.ps1"} {
		script, err := os.ReadFile(filepath.Join(home, "tnkbridge", "completions", name))
		require.NoError(t, err)
		assert.Contains(t, string(script), "__complete")
	}
}

func TestEveryExampleInTheReadmeCompiles(t *testing.T) {
	for _, program := range blocks(t, "go") {
		file := filepath.Join(t.TempDir(), "main.go")
		write(t, file, program, 0o644)
		assert.Empty(t, shell(t, checkout, `go build -o /dev/null "$FILE" && gofmt -d "$FILE"`, "FILE="+file))
	}
}
