// Package docs_test runs the manual's programs and follows its links.
package docs_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
)

func pages(t *testing.T) map[string]string {
	texts := map[string]string{}
	for _, pattern := range []string{"../*.md", "*.md", "*/*.md"} {
		for _, path := range check.Must(filepath.Glob(pattern))(t) {
			texts[path] = strings.ReplaceAll(string(check.Must(os.ReadFile(path))(t)), "\r\n", "\n")
		}
	}
	return texts
}

var (
	goBlock = regexp.MustCompile("(?ms)^```go\n(.*?)^```\n(?:\n```text\n(.*?)^```)?")
	fenced  = regexp.MustCompile("(?ms)^```.*?^```")
	link    = regexp.MustCompile(`\]\(([^)#: ]*)(?:#([^)]*))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)`)
	notSlug = regexp.MustCompile(`[^\w -]`)
)

// A program is a block of Go that a block of its output follows. Each block of Go in a guide must be one.
func TestProgramsPrintWhatThePageSays(t *testing.T) {
	dir, here := t.TempDir(), check.Must(os.Getwd())(t)
	type program struct{ page, name, output string }
	var programs []program
	overlay, build := map[string]string{}, []string{"build", "-ldflags=-s", "-overlay", filepath.Join(dir, "overlay"), "-o", dir}
	for page, text := range pages(t) {
		for _, block := range goBlock.FindAllStringSubmatch(text, -1) {
			if block[2] == "" {
				assert.NotEqual(t, "guides", filepath.Dir(page), "%s has Go with no output after it", page)
				continue
			}
			name := fmt.Sprint("program", len(programs))
			programs, build = append(programs, program{page, name, block[2]}), append(build, "./"+name)
			overlay[filepath.Join(here, name, "main.go")] = filepath.Join(dir, name+".go")
			require.NoError(t, os.WriteFile(filepath.Join(dir, name+".go"), []byte(block[1]), 0o600))
		}
	}
	require.GreaterOrEqual(t, len(programs), 6)
	require.NoError(t, os.WriteFile(build[3], check.Must(json.Marshal(map[string]any{"Replace": overlay}))(t), 0o600))
	output, err := exec.Command("go", build...).CombinedOutput()
	require.NoError(t, err, "%s\n%v", output, programs)

	for _, p := range programs {
		t.Run(p.page, func(t *testing.T) {
			var stderr strings.Builder
			run := exec.CommandContext(t.Context(), filepath.Join(dir, p.name))
			run.Dir, run.Stderr = t.TempDir(), &stderr
			output, err := run.Output()
			require.NoError(t, err, stderr.String())
			assert.Equal(t, p.output, string(output))
		})
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	for page, text := range pages(t) {
		for _, found := range link.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
			target := page
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(page), found[1])
			}
			if _, err := os.Stat(target); found[2] == "" || err != nil {
				assert.NoError(t, err, page)
				continue
			}
			headings := heading.FindAllStringSubmatch(string(check.Must(os.ReadFile(target))(t)), -1)
			assert.True(t, slices.ContainsFunc(headings, func(h []string) bool {
				return strings.ReplaceAll(notSlug.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == found[2]
			}), "%s links to %s#%s", page, target, found[2])
		}
	}
}
