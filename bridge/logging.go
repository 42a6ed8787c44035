package bridge

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
)

// WithLogger sends what Python's logging and warnings modules report to logger,
// with the context of the call that caused it. A record has the attributes
// logger and origin, exception if it has a traceback, and whatever was passed as
// extra. By default Python prints warnings and errors on stderr.
//
// The logger also gets a warning for each call that a deadline interrupts, with
// the attributes call and stack, which says where Python was.
func WithLogger(logger *slog.Logger) Option {
	forward := func(ctx context.Context, level int, name, message, origin string, details map[string]any) {
		attrs := []slog.Attr{slog.String("logger", name), slog.String("origin", origin)}
		for _, key := range slices.Sorted(maps.Keys(details)) {
			attrs = append(attrs, slog.Any(key, details[key]))
		}
		logger.LogAttrs(ctx, slogLevel(level), message, attrs...)
	}
	setup := withSetup(func(ctx context.Context, s *Session) error {
		level := 10
		for level < 50 && !logger.Enabled(ctx, slogLevel(level)) {
			level += 10
		}
		cmd := command{name: "forward_logs", values: []Keyword{{"to", forward}}, extra: fmt.Sprint(`,"level":`, level)}
		return s.do(ctx, &cmd, result{})
	})
	return func(c *config) {
		c.logger = logger
		setup(c)
	}
}

// A timeout is what the log needs of a call, should its deadline pass. It is zero if there is no log.
type timeout struct {
	ctx  context.Context
	call string
}

// log takes the error of a reply that came too late. The caller's own error is the
// context's, which programs compare with ==, and is returned before the stack is known.
func (t timeout) log(logger *slog.Logger, late error) {
	raised, ok := errors.AsType[*PythonError](late)
	if ok && t.ctx != nil && errors.Is(t.ctx.Err(), context.DeadlineExceeded) && strings.HasPrefix(raised.Traceback, "Traceback") {
		// This may be the goroutine that reads the wire.
		go logger.WarnContext(t.ctx, "a Python call timed out", "call", t.call, "stack", raised.Traceback)
	}
}

// slogLevel maps Python's DEBUG, INFO, WARNING and ERROR, from 10 to 40, to slog's.
func slogLevel(level int) slog.Level { return slog.Level((level - 20) * 4 / 10) }
