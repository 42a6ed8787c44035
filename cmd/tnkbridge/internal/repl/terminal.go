package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"sync"
	"time"

	"github.com/peterh/liner"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl/syntax"
)

const (
	completionTime = 5 * time.Second
	// noticeTime is how long an interrupted call may take to end before the user is told.
	noticeTime = time.Second
)

type terminal struct {
	*Session
	editor     *liner.State
	history    history
	interrupts chan os.Signal
}

// Interact prompts on the process's terminal until the user leaves or ctx ends.
// It handles Ctrl-C, so that must not end ctx. With no historyFile the history is not kept.
func (s *Session) Interact(ctx context.Context, historyFile string) error {
	t := &terminal{Session: s, editor: liner.NewLiner(), interrupts: make(chan os.Signal, 1)}
	defer t.editor.Close()
	signal.Notify(t.interrupts, os.Interrupt)
	defer signal.Stop(t.interrupts)
	t.history = openHistory(historyFile, t.editor)
	t.editor.SetCtrlCAborts(true)
	t.editor.SetMultiLineMode(true)
	t.editor.SetTabCompletionStyle(liner.TabPrints)
	t.editor.SetWordCompleter(func(line string, at int) (head string, choices []string, tail string) {
		ctx, cancel := context.WithTimeout(ctx, completionTime)
		defer cancel()
		runes := []rune(line)
		head, choices = s.Complete(ctx, string(runes[:at]))
		return head, choices, string(runes[at:])
	})

	stats, err := s.py.Stats(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(s.out, "Python %s (%s). Type :help for help.\n", stats.Python, stats.Executable)
	return t.loop(ctx)
}

func (t *terminal) loop(ctx context.Context) error {
	for source := ""; ; {
		prompt := ">>> "
		if source != "" {
			prompt = "... "
		}
		line, err := await(ctx, func() (string, error) { return t.editor.Prompt(prompt) })
		switch {
		case errors.Is(err, liner.ErrPromptAborted):
			source = ""
			continue
		case errors.Is(err, io.EOF):
			return t.print("\n")
		case err != nil:
			return err
		}
		t.history.add(line)
		err = t.interruptibly(ctx, func(ctx context.Context) error { return t.Execute(ctx, source+line) })
		if errors.Is(err, syntax.ErrIncomplete) {
			source += line + "\n"
			continue
		}
		switch source = ""; {
		case errors.Is(err, errQuit):
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, context.Canceled):
			if err := t.settle(ctx); err != nil {
				return err
			}
		case err != nil:
			report(err)
		}
	}
}

// interruptibly runs work with a context that Ctrl-C ends.
func (t *terminal) interruptibly(ctx context.Context, work func(context.Context) error) error {
	select {
	case <-t.interrupts: // it was meant for something earlier
	default:
	}
	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	watcher.Go(func() {
		select {
		case <-t.interrupts:
			cancel()
		case <-ctx.Done():
		}
	})
	return work(ctx)
}

// settle waits for an interrupted call to end. Once the user has been told what that costs, Ctrl-C kills it.
func (t *terminal) settle(ctx context.Context) error {
	fmt.Fprintln(os.Stderr, "KeyboardInterrupt")
	idle := func(ctx context.Context) error {
		_, err := t.py.Stats(ctx) // it waits its turn
		return err
	}
	brief, cancel := context.WithTimeout(ctx, noticeTime)
	defer cancel()
	err := idle(brief)
	if errors.Is(err, context.DeadlineExceeded) {
		err = t.interruptibly(ctx, func(ctx context.Context) error {
			fmt.Fprintln(os.Stderr, "Python is still busy. Wait, or press Ctrl-C again to kill it and lose its objects.")
			return idle(ctx)
		})
	}
	if err == nil || ctx.Err() != nil {
		return context.Cause(ctx)
	}
	lost, err := t.restart(ctx)
	fmt.Fprintln(os.Stderr, lost)
	return err
}

func report(err error) {
	var exception *bridge.PythonError
	if errors.As(err, &exception) && strings.HasPrefix(exception.Traceback, "Traceback") {
		fmt.Fprint(os.Stderr, exception.Traceback)
		if exception.Suggestion != "" && !strings.Contains(exception.Traceback, "Did you mean") { // newer Pythons say it
			fmt.Fprintf(os.Stderr, "Did you mean: '%s'?\n", exception.Suggestion)
		}
		return
	}
	fmt.Fprintln(os.Stderr, err)
}
