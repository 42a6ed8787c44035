package repl

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl/syntax"
)

// Script runs lines with no prompt, up to the first that fails.
func (s *Session) Script(ctx context.Context, in io.Reader) error {
	lines := bufio.NewReader(in)
	for source, number := "", 1; ; number++ {
		line, readErr := await(ctx, func() (string, error) { return lines.ReadString('\n') })
		isLast := errors.Is(readErr, io.EOF)
		if readErr != nil && !isLast {
			return readErr
		}
		source += strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n")
		switch err := s.Execute(ctx, source); {
		case errors.Is(err, syntax.ErrIncomplete) && !isLast:
			source += "\n"
		case errors.Is(err, errQuit) || (err == nil && isLast):
			return nil
		case err != nil:
			return fmt.Errorf("line %d: %w", number-strings.Count(source, "\n"), err)
		default:
			source = ""
		}
	}
}

// await returns when read does or ctx ends. A read cannot be interrupted, so it is then left behind.
func await(ctx context.Context, read func() (string, error)) (string, error) {
	var line string
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return line, err
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
}
