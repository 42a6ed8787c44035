package trace_test

import (
	"encoding/csv"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines/trace"
)

const printed = `{"event":"ExternCall","func":"main","block":2,"name":"print","args":[4],"call":3,"ts":17,"schema":1}` + "\n"

func Example() {
	if err := trace.CSV(os.Stdout, strings.NewReader(printed)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// event,func,block,ts,call,name,args,value,detail
	// ExternCall,main,2,17,3,print,[4],,
}

func TestTextStaysTextInCSV(t *testing.T) {
	for text, want := range map[string]string{
		`=1+1`: `'=1+1`, `+x`: `'+x`, `-x`: `'-x`, `@x`: `'@x`, `\u0020=x`: `' =x`, `a;=x`: `a;'=x`,
		`a,\"b\"`: `a,"b"`, `\t=x\n\u001b`: `\u0009=x\u000a\u001b`, `a=b`: `a=b`,
	} {
		var out strings.Builder
		require.NoError(t, trace.CSV(&out, strings.NewReader(fmt.Sprintf(`{"event":"ExitFunc","func":"%s","value":-5,"new":"x"}`, text))))
		rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
		require.NoError(t, err)
		assert.Equal(t, []string{"ExitFunc", want, "", "", "", "", "", "-5", `{"new":"x"}`}, rows[1])
	}
}

func TestTextStaysTextInMarkdown(t *testing.T) {
	var out strings.Builder
	event := `{"event":"ExitFunc","func":"a|b\\|\n<b>&amp;","value":"![x](http://h) *y* _z_ ` + "`c`" + `"}`
	require.NoError(t, trace.Markdown(&out, strings.NewReader(event)))
	assert.Equal(t, "| event | func | block | ts | call | name | args | value | detail |\n|---|---|---|---|---|---|---|---|---|\n"+
		`| ExitFunc | a\|b\\\|\\u000a&lt;b&gt;&amp;amp; |  |  |  |  |  | "!\[x\](http\://h) \*y\* \_z\_ `+"\\`c\\`"+`" |  |`+"\n", out.String())
}

func TestReading(t *testing.T) {
	var out strings.Builder
	session := "\ufeff" + `{"ok":true,"id":1}` + "\r\n\n" + printed + `{"event":"Block"}` + "\n" + `{"ok":true,"id":3,"events_dropped":7}`
	require.NoError(t, trace.CSV(&out, strings.NewReader(session), "Block"))
	assert.Equal(t, []string{"Block,,,,,,,,", `Dropped,,,,,,,,"{""count"":7}"`, ""}, strings.Split(out.String(), "\n")[1:])

	for text, want := range map[string]string{
		printed + printed[:30]:         "line 2: malformed JSON",
		`{"functions":[]}`:             "line 1: {\"functions\":[]} is no event",
		`{"event":"Block","schema":2}`: "line 1: the trace has schema 2, and this release reads schema 1",
	} {
		assert.ErrorContains(t, trace.Markdown(io.Discard, strings.NewReader(text)), want)
	}
	assert.ErrorContains(t, trace.CSV(io.Discard, strings.NewReader(""), "block"), `no event "block"`)
}

func TestDiff(t *testing.T) {
	diff := func(a, b string, only ...string) (string, bool, error) {
		var out strings.Builder
		same, err := trace.Diff(&out, strings.NewReader(a), strings.NewReader(b), only...)
		return out.String(), same, err
	}
	later := `{"ts":99, "args":[ 4 ],"event":"ExternCall","func":"main","block":2,"name":"print"}` + "\n" + `{"event":"Block"}`
	report, same, err := diff(printed, later, "ExternCall")
	assert.Equal(t, []any{"0 of 1 events differ\n", true, nil}, []any{report, same, err})
	report, same, err = diff(printed, later)
	assert.Equal(t, []any{"event 2:\n- (the trace has ended)\n+ line 2: Block {}\n1 of 2 events differ\n", false, nil}, []any{report, same, err})

	report, same, _ = diff(strings.Repeat(printed, 50), strings.Repeat(strings.Replace(printed, "[4]", "[4.0]", 1), 50))
	assert.False(t, same)
	assert.Equal(t, 10, strings.Count(report, "[4.0]"))
	assert.Contains(t, report, "50 of 50")

	const gap = `{"event":"Dropped","count":2}`
	_, _, err = diff(gap, gap, "Block")
	assert.ErrorContains(t, err, "the first trace is incomplete")
}
