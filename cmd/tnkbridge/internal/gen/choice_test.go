package gen_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/gen"
)

var declaration = regexp.MustCompile(`(?m)^func (?:\(recv \*?(\w+)\) )?([A-Z]\w*)\(ctx`)

// funcs lists the funcs and methods that call Python.
func funcs(code string) string {
	var names []string
	for _, match := range declaration.FindAllStringSubmatch(code, -1) {
		names = append(names, strings.TrimPrefix(match[1]+"."+match[2], "."))
	}
	return strings.Join(names, " ")
}

func TestChosenNames(t *testing.T) {
	g := start(t)
	const store = "Store.Audit Store.Crates Store.SetCrates Store.Shelf Store.SetShelf Store.Take"
	for only, want := range map[string]string{
		"open_store":                    "OpenStore NewCrate " + store,
		"Store":                         "NewCrate NewStore " + store,
		"Store Store.audit":             "NewStore Store.Audit",
		"Ledger.total Store.audit":      "Store.Audit Ledger.Total",
		"Store.shelf Shelf":             "Store.Shelf Store.SetShelf Shelf.Count Shelf.SetCount", // its module is private
		"labels.shout labels.shout":     "LabelsShout",
		"open_store Store.audit Ledger": "OpenStore Store.Audit Ledger.Total",
	} {
		assert.Equal(t, want, funcs(generate(t, g, "depot", strings.Fields(only)...)), only)
	}
	code := generate(t, g, "depot", "Store.take")
	assert.Contains(t, code, "Take(ctx context.Context, crate Crate, opts *StoreTakeOptions) (Store, error)")
	assert.Contains(t, code, "\tLedger any\n", "a class that is only passed gets no type")
	assert.NotContains(t, code, ">>>")

	for only, want := range map[string]string{
		"OpenStore":         "depot has no 'OpenStore' (did you mean 'open_store'?)",
		"Store.takes":       "depot.Store has no 'takes' (did you mean 'take'?)",
		"Ledger":            "depot has no 'Ledger'",
		"labels":            "depot.labels is a module",
		"_store.Store":      "is not a public name",
		"Store.":            "is not a public name",
		"Store.shelf.count": "depot.Store.shelf is a member",
	} {
		_, _, err := g.Generate(t.Context(), gen.Request{Module: "depot", Package: "p", Only: []string{"labels.shout", only}})
		assert.ErrorContains(t, err, want)
	}
}

func TestOverloads(t *testing.T) {
	code := generate(t, start(t), "overloaded")
	assert.Contains(t, code, "ByType(ctx context.Context, py bridge.Caller, x any) (bridge.Object, error)")
	assert.Contains(t, code, "opts *SheetOptions) (bridge.Object, error)", "a name could not be given otherwise")
	assert.Contains(t, code, "its result: named.\nfunc Row(ctx context.Context, py bridge.Caller) ([]int, error)")
}

func TestNamesThatCannotBeRead(t *testing.T) {
	g := start(t)
	code, warnings, err := g.Generate(t.Context(), gen.Request{Module: "hostile", Package: "p"})
	require.NoError(t, err)
	assert.Equal(t, "Fine Mirror_ Unsigned NewMirror Mirror.Call NewTouchy Touchy.Good", funcs(string(code)))
	assert.Contains(t, string(code), "Mirror_(ctx context.Context, py bridge.Caller, name string) (int, error)")
	assert.Subset(t, warnings, []string{
		"hostile.Touchy.bad is left out: RuntimeError: outside a request",
		"hostile.absent is left out: ImportError: absent needs torch",
		"hostile.exits is left out: SystemExit: no display",
		"hostile.proxy is left out: RuntimeError: outside a request",
		"hostile._Unsigned has no types: RuntimeError: no licence",
	})
	assert.Regexp(t, `hostile.Broken .*no bases`, strings.Join(warnings, "\n"))

	code, warnings, err = g.Generate(t.Context(), gen.Request{Module: "hostile", Package: "p", Only: []string{"fine", "absent"}})
	require.NoError(t, err)
	assert.Equal(t, "Fine", funcs(string(code)))
	assert.Equal(t, []string{"hostile.absent is left out: ImportError: absent needs torch"}, warnings)
}

func TestDeferredAnnotations(t *testing.T) {
	code, warnings, err := start(t).Generate(t.Context(), gen.Request{Module: "deferred", Package: "p"})
	if err != nil && strings.Contains(err.Error(), "NameError") {
		t.Skip("it takes Python 3.14, which TNKBRIDGE_PYTHON can name")
	}
	require.NoError(t, err)
	assert.Empty(t, warnings)
	for _, want := range []string{
		"laps []Lap, scale int) (time.Duration, error)", "Time time.Duration `py:\"time\"`",
		"limit *time.Duration, opts *NewWatchOptions)", "Laps(ctx context.Context) ([]Lap, error)",
	} {
		assert.Contains(t, string(code), want)
	}
}

func TestFormatOneIsKept(t *testing.T) {
	assert.Equal(t, 1, gen.FormatFor("stored/format1"))
	assert.Equal(t, 2, gen.FormatFor("stored/format2"))
	assert.Equal(t, gen.Format, gen.FormatFor(t.TempDir()))

	g := start(t)
	code, _, err := g.Generate(t.Context(), gen.Request{Module: "zoo", Package: "zoo", Format: 1})
	require.NoError(t, err)
	assert.NoError(t, gen.Check("stored/format1", code))
	code, _, err = g.Generate(t.Context(), gen.Request{Module: "depot", Package: "p", Format: 1})
	require.NoError(t, err)
	assert.Contains(t, string(code), "opts *OpenStoreOptions) (bridge.Object, error)")
}
