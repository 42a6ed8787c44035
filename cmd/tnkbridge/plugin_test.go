//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPluginCommands(t *testing.T) {
	dir := t.TempDir()
	output, err := exec.Command("cc", "-shared", "-fPIC", "-o", filepath.Join(dir, "libprobe.so"), "../../plugins/testdata/habits.c").CombinedOutput()
	require.NoError(t, err, "%s", output)
	config := filepath.Join(dir, "nyash.toml")
	require.NoError(t, os.WriteFile(config, []byte(`
		[libraries.probe]
		boxes = ["Probe", "NoBirth"]
		NoBirth = { type_id = 4, methods.say = { method_id = 2, args = [{ kind = "string" }] } }
		Probe = { type_id = 1, methods = { inc.method_id = 4 } }
		[libraries.absent]
		boxes = ["Ghost"]
		Ghost.type_id = 2
	`), 0o600))
	plugin := func(verb, line string) (stdout, stderr string, err error) {
		var out, errOut bytes.Buffer
		cmd := newRootCommand()
		cmd.SetOut(&out)
		cmd.SetErr(&errOut)
		cmd.SetArgs(append([]string{"plugin", verb, "--config", config}, strings.Fields(line)...))
		err = cmd.ExecuteContext(t.Context())
		return out.String(), errOut.String(), err
	}

	stdout, stderr, err := plugin("list", "")
	require.NoError(t, err)
	assert.Regexp(t, `\nGhost +2 +absent +not found *\nNoBirth +4 +probe +ABI v2 +say=2\nProbe +1 +probe +ABI v2 +inc=1\n$`, stdout)
	assert.Contains(t, stderr, "inc is 1, not 4")

	for line, want := range map[string]string{
		"Probe print":                         `null`,
		`Probe echo -4 1.0 a "7" true null`:   `[-4,1.0,"a","7",true,null]`,
		"--birth 5 Probe inc --then inc":      `7`,
		"Probe inc --then spawn 0":            `{"box":"Probe"}`,
		"Probe inc --then spawn 0 --then inc": `1`,
		"--args bytes Probe echo né":          `"né"`,
		"--args i32 Probe dump 1":             `"\u0001\u0000\u0001\u0000\u0002\u0000\u0004\u0000\u0001\u0000\u0000\u0000"`,
		"--args i32 Probe dump -1":            `{"kind":"bytes","base64":"AQABAAIABAD/////"}`,
	} {
		stdout, stderr, err := plugin("call", line)
		require.NoError(t, err, line)
		assert.Contains(t, stderr, "inc is 1, not 4")
		assert.NotContains(t, stderr, "absent")
		assert.Equal(t, want+"\n", stdout, line)
	}
	for line, want := range map[string]string{
		"--static NoBirth who":                   `0`,
		"--static NoBirth spawn 0 --then inc":    `1`,
		"--static NoBirth who --then say 2024":   `"2024"`,
		`Probe spawn 4 --then say {"a":1}`:       `"{\"a\":1}"`,
		`--args string,any Probe echo 1.50 1.50`: `["1.50",1.5]`,
	} {
		stdout, _, err := plugin("call", line)
		require.NoError(t, err, line)
		assert.Equal(t, want+"\n", stdout, line)
	}
	for line, want := range map[string]string{
		"NoBirth who":      "use --static",
		"Probe code -4":    "if -4 is meant as text",
		"Probe crash 0":    "segmentation fault",
		"Probe code -8":    "Probe.code: invalid handle",
		"Probe echo [1]":   "TLV cannot hold the list",
		"Probe inc --then": "a METHOD must follow",
		"Ghost inc":        "absent.so is in none of",
		"Nope inc":         "the configuration has Ghost, NoBirth, Probe",
	} {
		stdout, _, err := plugin("call", line)
		assert.ErrorContains(t, err, want, line)
		assert.Empty(t, stdout, line)
	}
}
