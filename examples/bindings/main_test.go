package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func Example() {
	main()
	// Output:
	// books 1: 20 kg, 4800 cents
	// books 2: 5 kg, 1200 cents
}

func TestCheck(t *testing.T) {
	check := func(module string) (string, error) {
		cmd := exec.CommandContext(t.Context(), "go", "run", "../../cmd/tnkbridge",
			"gen", module, "--import-path", "python", "--out", "shipping", "--check")
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	output, err := check("shipping")
	require.NoError(t, err, "run go generate: %s", output)
	output, err = check("colorsys")
	assert.Error(t, err)
	assert.Contains(t, output, "is stale")
}
