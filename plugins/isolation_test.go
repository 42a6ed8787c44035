//go:build unix

package plugins_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestACrashIsAnError(t *testing.T) {
	r := open(t, strings.Replace(describe(habits(t)), "boxes =", "isolate = true\nboxes =", 1))
	for how, status := range []string{"segmentation fault", "abort", "exit status 3"} {
		p, bystander := r.Create("Probe"), r.Create("Probe")
		err := r.Fails(p, "crash", how)
		assert.ErrorIs(t, err, plugins.ErrCrash)
		assert.ErrorContains(t, err, status)
		fresh := r.Create("Probe")
		assert.ErrorIs(t, r.Fails(bystander, "inc"), plugins.ErrStaleHandle)
		assert.ErrorIs(t, r.Fails(fresh, "echo", p), plugins.ErrStaleHandle)
		require.NoError(t, r.Release(p))
		assert.Equal(t, tnkvalue.String("init birth:1 "), r.Do(fresh, "journal"), "an old id must not finalise a new instance")
	}
}

func TestAHungChildIsKilled(t *testing.T) {
	t.Parallel()
	for name, hang := range map[string]func(context.Context, *rig, tnkvalue.Value) error{
		"call": func(ctx context.Context, r *rig, p tnkvalue.Value) error {
			_, err := r.Call(ctx, p, "sleep", tnkvalue.Int(600_000))
			return err
		},
		"sequence": func(ctx context.Context, r *rig, p tnkvalue.Value) error {
			return r.Sequence(ctx, "Probe", func(q *plugins.Sequence) error {
				_, err := q.Call(p, "sleep", tnkvalue.Int(600_000))
				return err
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := open(t, describe(habits(t)), plugins.WithIsolation())
			p := r.Create("Probe")
			ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
			defer cancel()
			assert.ErrorIs(t, hang(ctx, r, p), context.DeadlineExceeded)
			assert.Equal(t, "1", r.Shows(r.Create("Probe"), "inc"))
			assert.ErrorIs(t, r.Fails(p, "inc"), plugins.ErrStaleHandle)
		})
	}
}

func TestAChildHasItsOwnOutputAndEnvironment(t *testing.T) {
	var output bytes.Buffer
	r := open(t, describe(habits(t)), plugins.WithIsolation(), plugins.WithOutput(&output, &output), plugins.WithEnv("GREETING=hello"))
	assert.Equal(t, "None", r.Shows(r.Create("Probe"), "print"))
	require.NoError(t, r.Host.Close())
	assert.Regexp(t, `^hello from \d+\n$`, output.String())
	assert.NotContains(t, output.String(), fmt.Sprintf(" %d\n", os.Getpid()))
}

func TestAChildDiesWithItsHost(t *testing.T) {
	if config := os.Getenv("HOST_TO_KILL"); config != "" {
		r := open(t, config, plugins.WithIsolation())
		p := r.Create("Probe")
		r.Do(p, "print")
		r.Do(p, "sleep", 60_000)
	}
	host := exec.Command(os.Args[0], "-test.run=^TestAChildDiesWithItsHost$")
	host.Env = append(os.Environ(), "HOST_TO_KILL="+describe(habits(t)), "GREETING=ready", "TMPDIR="+t.TempDir())
	output, end, err := os.Pipe()
	require.NoError(t, err)
	defer output.Close()
	host.Stdout = end
	require.NoError(t, host.Start())
	require.NoError(t, end.Close())
	line, _ := bufio.NewReader(output).ReadString('\n')
	time.Sleep(50 * time.Millisecond)
	require.NoError(t, host.Process.Kill())
	_ = host.Wait()
	require.Contains(t, line, "ready")
	require.NoError(t, output.SetReadDeadline(time.Now().Add(20*time.Second)))
	_, err = io.ReadAll(output)
	assert.NoError(t, err, "the child still holds the pipe")
}
