//go:build unix

package repl_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/term"
)

const (
	ctrlC = "\x03"
	ctrlD = "\x04"
	up    = "\x1b[A"
	left  = "\x1b[D"
)

// A screen is the command on a pseudo-terminal.
type screen struct {
	t      *testing.T
	cmd    *exec.Cmd
	keys   *os.File
	chunks chan string
	unread string
}

func open(t *testing.T, binary string, args ...string) *screen {
	cmd := exec.Command(binary, append([]string{"repl", "--import-path", "testdata"}, args...)...)
	cmd.Env = append(os.Environ(), "TERM=xterm")
	keys, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 100})
	require.NoError(t, err)
	s := &screen{t: t, cmd: cmd, keys: keys, chunks: make(chan string)}
	go func() {
		defer close(s.chunks)
		for buffer := make([]byte, 4096); ; {
			n, err := keys.Read(buffer)
			if s.chunks <- string(buffer[:n]); err != nil {
				return
			}
		}
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		s.wait()
		keys.Close()
	})
	s.press("", "Type :help", ">>> ")
	return s
}

// press types keys, and waits for each text to appear in turn.
func (s *screen) press(keys string, texts ...string) {
	s.t.Helper()
	_, err := s.keys.WriteString(keys)
	require.NoError(s.t, err)
	for _, text := range texts {
		for !strings.Contains(s.unread, text) {
			select {
			case chunk, ok := <-s.chunks:
				require.True(s.t, ok, "it ended without %q: %q", text, s.unread)
				s.unread += chunk
			case <-time.After(time.Minute):
				require.Fail(s.t, "the text did not appear", "%q in %q", text, s.unread)
			}
		}
		_, s.unread, _ = strings.Cut(s.unread, text)
	}
}

// wait returns the exit status.
func (s *screen) wait() int {
	for chunk := range s.chunks {
		s.unread += chunk
	}
	_ = s.cmd.Wait()
	return s.cmd.ProcessState.ExitCode()
}

func TestTheCommand(t *testing.T) {
	binary, history := filepath.Join(t.TempDir(), "tnkbridge"), filepath.Join(t.TempDir(), "new", "history")
	build := exec.CommandContext(t.Context(), "go", "build", "-o", binary, "../..")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	output, err := build.CombinedOutput()
	require.NoError(t, err, "%s", output)
	const prompt = "\n>>> "

	t.Run("editing, completion and history", func(t *testing.T) {
		s := open(t, binary, "--history", history)
		s.press("pet = pets.Pe\t('Zoë')\r", prompt)
		s.press("pet.gre\t(\r", "\n... ")
		s.press("loud=True)\r", "'Zoë greets you!'", prompt)
		s.press(":go\r", `pet.CallMethod(ctx, "greet", bridge.Kw("loud", true))`, prompt)
		s.press("math.is\t\t", "isclose", "isnan")
		s.press(ctrlC, prompt)
		s.press("pets.Pet()\r", "TypeError", prompt)
		s.press("pets.misspell(pet)\r", "Traceback", "Did you mean: 'name'?", prompt)
		s.press("6 7"+left+"* \r", "\n42", prompt)
		s.press(ctrlD)
		assert.Zero(t, s.wait())

		s = open(t, binary, "--history", history)
		s.press(up+"0\r", "\n420", prompt)
	})

	t.Run("Ctrl-C", func(t *testing.T) {
		s := open(t, binary, "--history", "")
		s.press("pet = pets.Pet('Rex')\r", prompt)
		for range 2 {
			s.press("pets.nap()\r", "asleep")
			s.press(ctrlC, "awake", ">>> ")
			s.press("pet\r", "\nPet('Rex')", prompt)
		}
		s.press("pets.hibernate()\r", "asleep")
		s.press(ctrlC, "KeyboardInterrupt", "press Ctrl-C again")
		s.press(ctrlC, "without _, pet.", prompt)
		s.press("pets.alive() + 7\r", "\n7", prompt)
	})

	t.Run("SIGTERM", func(t *testing.T) {
		s := open(t, binary, "--history", "")
		editing, err := term.GetState(int(s.keys.Fd()))
		require.NoError(t, err)
		require.NoError(t, s.cmd.Process.Signal(syscall.SIGTERM))
		assert.Equal(t, 1, s.wait())
		restored, err := term.GetState(int(s.keys.Fd()))
		require.NoError(t, err)
		assert.NotEqual(t, editing, restored)
	})

	t.Run("a pipe", func(t *testing.T) {
		cmd := exec.Command(binary, "repl", "--import-path", "testdata", "--allow-module", "pets")
		cmd.Stdin = strings.NewReader("pets.alive()\n:go all\nmath.pi\n")
		output, err := cmd.CombinedOutput()
		assert.ErrorContains(t, err, "exit status 1")
		assert.Regexp(t, `(?s)^0\npackage main.*WithImportPath\("testdata"\).*AllowModules: \[\]string\{"pets"\}.*line 3: security`, string(output))
	})
}
