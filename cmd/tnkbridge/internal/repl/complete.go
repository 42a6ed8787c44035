package repl

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl/syntax"
)

const mostKeys = 10_000

// An operand is a name or a string, with attributes and items after it. It has no call, so Tab makes none.
const operand = `((?:[\pL_][\pL\pN_]*|"[^"]*"|'[^']*')(?:\.[\pL_][\pL\pN_]*|\[[^][()]+\])*)`

var (
	attributePattern = regexp.MustCompile(`(?:^|[^\pL\pN_.\])])` + operand + `\.([\pL\pN_]*)$`)
	keyPattern       = regexp.MustCompile(`(?:^|[^\pL\pN_.\])])` + operand + `\[(["'][^"']*)$`)
	namePattern      = regexp.MustCompile(`(?:^|[^\pL\pN_."'])([\pL_][\pL\pN_]*)$`)
)

// Complete returns what may replace the word at the end of line, and the line without that word.
func (s *Session) Complete(ctx context.Context, line string) (head string, choices []string) {
	defer s.sweep()
	word := line
	if strings.HasPrefix(line, ":") {
		choices = slices.Collect(maps.Keys(commands))
	} else if match := keyPattern.FindStringSubmatch(line); match != nil {
		word, choices = match[2], s.keys(ctx, match[1], match[2][:1])
	} else if match := attributePattern.FindStringSubmatch(line); match != nil {
		word = match[2]
		choices, _ = s.peek(ctx, match[1]).Dir(ctx)
	} else if match := namePattern.FindStringSubmatch(line); match != nil {
		word, choices = match[1], slices.AppendSeq(slices.Clone(s.builtins), maps.Keys(s.vars))
	}
	choices = slices.DeleteFunc(choices, func(choice string) bool { return !strings.HasPrefix(choice, word) })
	slices.Sort(choices)
	return strings.TrimSuffix(line, word), slices.Compact(choices)
}

// peek evaluates an operand without leaving Go code. If that fails, so does any use of the result.
func (s *Session) peek(ctx context.Context, source string) bridge.Object {
	statements, _ := syntax.Parse(source)
	if len(statements) == 1 {
		if x, ok := statements[0].(*syntax.Expr); ok {
			return s.evaluator(ctx, &program{}).receiver(x).object()
		}
	}
	return bridge.Object{}
}

// keys returns the text keys of a mapping or a DataFrame, each with what closes the subscript.
func (s *Session) keys(ctx context.Context, source, quote string) (choices []string) {
	keys, err := s.peek(ctx, source).CallMethod(ctx, "keys")
	if err != nil {
		return nil
	}
	defer keys.Close()
	iterator, _ := keys.Iterator(ctx)
	defer iterator.Close()
	items, _, _ := bridge.NextBatch[bridge.Object](ctx, iterator, mostKeys)
	for _, item := range items {
		if key, ok := item.Value().Text(); ok {
			quoted := strings.ReplaceAll(strconv.Quote(key), "'", `\'`)
			choices = append(choices, quote+quoted[1:len(quoted)-1]+quote+"]")
		}
		_ = item.Close()
	}
	return choices
}
