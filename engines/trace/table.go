package trace

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tnkbridge/tnkbridge/internal/rawjson"
)

// columns are the members that have a column of their own. The last takes all others.
var columns = []string{"event", "func", "block", "ts", "call", "name", "args", "value", "detail"}

// CSV writes a trace as a table, with only the named events if any are named. A
// text that a spreadsheet could take for a formula gets an apostrophe before it.
func CSV(w io.Writer, trace io.Reader, only ...string) error {
	out := csv.NewWriter(w)
	err := table(trace, only, escapeFormula, out.Write)
	out.Flush()
	return errors.Join(err, out.Error())
}

// Markdown is CSV for a Markdown table. What would be markup in a text is escaped.
func Markdown(w io.Writer, trace io.Reader, only ...string) error {
	out := bufio.NewWriter(w)
	rule := "|" + strings.Repeat("---|", len(columns)) + "\n"
	err := table(trace, only, escapeMarkdown, func(cells []string) error {
		_, err := out.WriteString("| " + strings.Join(cells, " | ") + " |\n" + rule)
		rule = ""
		return err
	})
	return errors.Join(err, out.Flush())
}

func table(trace io.Reader, only []string, escape func(string) string, write func([]string) error) error {
	if err := checkNames(only); err != nil {
		return err
	}
	headed := false
	for e, err := range read(trace, only) {
		if err == nil && !headed {
			headed, err = true, write(columns)
		}
		if err == nil {
			err = write(e.cells(escape))
		}
		if err != nil {
			return err
		}
	}
	if !headed {
		return write(columns)
	}
	return nil
}

// cells returns an event's row. A value stays JSON, so that 1 and "1" differ.
func (e event) cells(escape func(string) string) []string {
	cells := make([]string, len(columns))
	put := func(column int, v rawjson.Value) {
		text, isText := v.Text()
		if !isText || columns[column] == "value" {
			text = string(v)
		}
		if cells[column] = text; !v.IsNumber() {
			cells[column] = escape(escapeControls(text))
		}
	}
	var rest []string
	for key, member := range e.Members() {
		name, _ := key.Text()
		if column := slices.Index(columns[:len(columns)-1], name); column >= 0 {
			put(column, member)
		} else if name != "schema" {
			rest = append(rest, string(key)+":"+string(member))
		}
	}
	if rest != nil {
		put(len(columns)-1, rawjson.Value("{"+strings.Join(rest, ",")+"}"))
	}
	return cells
}

// escapeControls spells out the characters that would end a row, or steer a terminal.
func escapeControls(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// formula matches where a spreadsheet could start one, also if it splits the line at semicolons.
var formula = regexp.MustCompile(`(^|;["\\]*)([\s\pZ]*[-=+@＝＋－＠])`)

func escapeFormula(text string) string { return formula.ReplaceAllString(text, "$1'$2") }

var markup = strings.NewReplacer(
	"&", "&amp;", "<", "&lt;", ">", "&gt;", `\`, `\\`, "|", `\|`, "`", "\\`", "*", `\*`, "_", `\_`, "~", `\~`,
	"[", `\[`, "]", `\]`, "$", `\$`, "@", `\@`, "://", `\://`, "www.", `www\.`)

func escapeMarkdown(text string) string { return markup.Replace(text) }
