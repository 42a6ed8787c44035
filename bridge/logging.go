package bridge

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
)

// WithLogger sends what Python's logging and warnings modules report to logger,
// with the context of the call that caused it. A record has the attributes
// logger and origin, exception if it has a traceback, and whatever was passed as
// extra. By default Python prints warnings and errors on stderr.
func WithLogger(logger *slog.Logger) Option {
	forward := func(ctx context.Context, level int, name, message, origin string, details map[string]any) {
		attrs := []slog.Attr{slog.String("logger", name), slog.String("origin", origin)}
		for _, key := range slices.Sorted(maps.Keys(details)) {
			attrs = append(attrs, slog.Any(key, details[key]))
		}
		logger.LogAttrs(ctx, slogLevel(level), message, attrs...)
	}
	return withSetup(func(ctx context.Context, s *Session) error {
		level := 10
		for level < 50 && !logger.Enabled(ctx, slogLevel(level)) {
			level += 10
		}
		cmd := command{name: "forward_logs", values: []Keyword{{"to", forward}}, extra: fmt.Sprint(`,"level":`, level)}
		return s.do(ctx, &cmd, result{})
	})
}

// slogLevel maps Python's DEBUG, INFO, WARNING and ERROR, from 10 to 40, to slog's.
func slogLevel(level int) slog.Level { return slog.Level((level - 20) * 4 / 10) }
