package bridge_test

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestModulesOutlastACrash(t *testing.T) {
	var hooked []string
	ctx, py := t.Context(), start(t, bridge.WithOutput(nil, nil),
		bridge.WithStartHook(func(ctx context.Context, s *bridge.Session) error {
			label, err := bridge.CallAs[string](ctx, s, "shop.labels.label", "hook")
			hooked = append(hooked, label)
			return err
		}),
		bridge.WithModule("shop.labels", `
			import host, counter

			def label(name):
				return f"{next(counter.numbers)}: {host.upper(name)} in {host.currency}"

			class Label:
				pass`),
		bridge.WithModule("counter", "import itertools\nnumbers = itertools.count(1)"),
		bridge.WithHostModule("host", bridge.Kw("upper", strings.ToUpper), bridge.Kw("currency", "EUR")))
	for range 2 {
		assert.Equal(t, "2: TEA in EUR", check.Must(bridge.CallAs[string](ctx, py, "shop.labels.label", "tea"))(t))
		assert.ErrorIs(t, check.Failure(py.Call(ctx, "os.abort")), bridge.ErrWorkerCrash)
	}
	assert.Equal(t, []string{"1: HOOK in EUR", "1: HOOK in EUR"}, hooked)
	assert.Equal(t, "class Label:\n\tpass\n", check.Must(bridge.Eval[string](ctx, py, `
		import inspect, pickle
		from shop.labels import Label
		inspect.getsource(type(pickle.loads(pickle.dumps(Label()))))`))(t))
}

func TestAFaultyModuleFailsTheStart(t *testing.T) {
	for want, option := range map[string]bridge.Option{
		`WithModule("m"): SyntaxError`:   bridge.WithModule("m", "def f(:"),
		"No module named 'nowhere'":      bridge.WithModule("m", "import nowhere"),
		"cannot be the name of a module": bridge.WithModule("m.py ", ""),
		"there is a module wave already": bridge.WithModule("wave", ""),
		"is defined twice":               bridge.WithHostModule("first"),
		"'a b' cannot be the name":       bridge.WithHostModule("m", bridge.Kw("a b", 1)),
	} {
		_, err := bridge.Start(t.Context(), bridge.WithModule("first", ""), option)
		assert.ErrorContains(t, err, want)
	}
	_, err := bridge.Start(t.Context(), bridge.WithModule("m", "\n\tx = 1\n\ty = x / 0"))
	assert.Contains(t, exception(t, err).Traceback, "\"<module m>\", line 3, in <module>\n    y = x / 0")
}
