package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	embedded "github.com/tnkbridge/tnkbridge/python"
)

func init() { suites["plain"] = benchPlain }

var tsuchinokoWorker = flag.String("tsuchinoko", "",
	"the `path` of a Tsuchinoko 1.7 worker file, such as src/bridge/python/worker.py, for the suite plain")

// A plainCase is one request, with the members after req_id. In them $NAME is
// the id of one of plainObjects, and $FRESH of a handle made for this one request.
type plainCase struct {
	name, cmd, members string
	want               string // occurs in the reply, spaces apart
	bound              float64
}

// plainObjects are the calls that make the handles.
var plainObjects = [][2]string{
	{"$DAY", leapDay},
	{"$RANGE", function("builtins.range", scalar(1000))},
	{"$INTS", function("itertools.repeat", scalar(7))},
	{"$TEXTS", function("itertools.repeat", scalar("seven"))},
	{"$TUPLES", function("itertools.repeat", `{"kind":"tuple","items":[`+scalar(7)+","+scalar(0.5)+`]}`)},
	{"$DATES", function("itertools.repeat", `{"kind":"handle","id":"$DAY"}`)},
	{"$FRAME", function("pandas.DataFrame", list(1000, list(10, scalar(0.5))))},
}

var leapDay = function("datetime.date", scalar(2024), scalar(2), scalar(29))

func plainCases() []plainCase {
	records, _ := json.Marshal(make([]struct{ A, B, C int }, 100))
	bounds := `,"start":` + scalar(1) + `,"stop":` + scalar(9) + `,"step":` + scalar(nil)
	return []plainCase{
		{"`math.sqrt(2.0)`", "call_function", function("math.sqrt", scalar(2.0)), "1.4142135623730951", 2},
		{"on a module", "call_method", `"target":{"kind":"module","module":"math"},"method":"sqrt","args":[` + scalar(2.0) + "]",
			"1.4142135623730951", 2},
		{"on a handle", "call_method", `"target":"$DAY","method":"isoformat","args":[]`, "2024-02-29", 2},
		{"with keywords", "call_function", function("builtins.int", scalar("ff")) + `,"kwargs":{"base":` + scalar(16) + "}", ":255}", 1},
		{"a handle back", "call_function", function("fractions.Fraction", scalar(1), scalar(3)), `"1/3"`, 1},
		{"1,000 ints in", "call_function", function("builtins.sum", list(1000, scalar(7))), ":7000}", 1},
		{"1,000 ints back", "call_function", function("builtins.list", `{"kind":"handle","id":"$RANGE"}`), ":999}]", 1},
		{"100 dicts in", "call_function", function("builtins.len",
			list(100, `{"kind":"dict","items":[{"key":`+scalar("a")+`,"value":`+scalar(7)+`}]}`)), ":100}", 1},
		{"100 dicts back", "call_function", function("json.loads", scalar(string(records))), `"C"`, 1},
		{"100 kB of text", "call_function", function("builtins.str", scalar(strings.Repeat("x", 100_000))), `xx"}`, 1},
		{"`df.head()`", "call_method", `"target":"$FRAME","method":"head","args":[]`, `"DataFrame"`, 1},
		{"an exception", "call_function", function("math.sqrt", scalar(-1)), `"ValueError"`, 1},
		{"an int", "get_attribute", `"target":"$DAY","name":"year"`, ":2024}", 1},
		{"a missing one", "get_attribute", `"target":"$DAY","name":"era"`, `"AttributeError"`, 1},
		{"an int", "get_item", `"target":"$RANGE","key":` + scalar(77), ":77}", 1},
		{"a range", "slice", `"target":"$RANGE"` + bounds, "range(1,9)", 1},
		{"a range", "iter", `"target":"$RANGE"`, "range_iterator", 1},
		{"1 int", "iter_next_batch", `"target":"$INTS","batch_size":1`, ":7}]", 1},
		{"1,000 ints", "iter_next_batch", `"target":"$INTS","batch_size":1000`, ":7}]", 1},
		{"1,000 strings", "iter_next_batch", `"target":"$TEXTS","batch_size":1000`, `"seven"}]`, 1},
		{"1,000 tuples", "iter_next_batch", `"target":"$TUPLES","batch_size":1000`, ":0.5}]}]", 1},
		{"100 handles", "iter_next_batch", `"target":"$DATES","batch_size":100`, `"2024-02-29"`, 1},
		{"a live handle", "delete", `"target":"$FRESH"`, `"value":null`, 1},
	}
}

func scalar(value any) string {
	text, _ := json.Marshal(value)
	return `{"kind":"value","value":` + string(text) + "}"
}

func list(length int, item string) string {
	return `{"kind":"list","items":[` + strings.Repeat(item+",", length-1) + item + "]}"
}

func function(name string, args ...string) string {
	return `"target":"` + name + `","args":[` + strings.Join(args, ",") + "]"
}

// A plainWorker is started and addressed as the Rust that Tsuchinoko generates does it.
type plainWorker struct {
	child
	name string
	ids  *strings.Replacer
}

func plainRequest(cmd, members string) []byte {
	const id = "3f2b8c1e-5a47-4d09-b6e3-7c90d1a2f458"
	return []byte(`{"cmd":"` + cmd + `","session_id":"` + id + `","req_id":"` + id + `",` + members + "}\n")
}

func (r *run) plainWorker(name, executable, source string) (*plainWorker, error) {
	cmd := exec.Command(executable, "-u", "-c", source)
	cmd.Env = peerEnv()
	process, err := r.blockingChild(cmd)
	if err != nil {
		return nil, err
	}
	w := &plainWorker{child: process, name: name, ids: strings.NewReplacer()}
	var pairs []string
	for _, object := range plainObjects {
		id, err := w.handle(w.ids.Replace(object[1]))
		if err != nil {
			return nil, err
		}
		pairs = append(pairs, object[0], id)
		w.ids = strings.NewReplacer(pairs...)
	}
	return w, nil
}

// blockingChild waits in read(2), not in Go's poller, and writes a line's end by itself, as Rust's writeln! does.
func (r *run) blockingChild(cmd *exec.Cmd) (child, error) {
	stdin, in, inErr := os.Pipe()
	out, stdout, outErr := os.Pipe()
	cmd.Stdin, cmd.Stdout = stdin, stdout
	if err := errors.Join(inErr, outErr, cmd.Start(), stdin.Close(), stdout.Close()); err != nil {
		return child{}, err
	}
	r.later(func() error { return errors.Join(in.Close(), out.Close(), cmd.Process.Kill(), cmd.Wait()) })
	_, _ = in.Fd(), out.Fd() // makes them block
	replies := bufio.NewReaderSize(out, 1<<20)
	return child{cmd.Process.Pid, func(line []byte) ([]byte, error) {
		for _, part := range [...][]byte{line[:len(line)-1], line[len(line)-1:]} {
			if _, err := in.Write(part); err != nil {
				return nil, err
			}
		}
		return replies.ReadSlice('\n')
	}}, nil
}

func (w *plainWorker) handle(call string) (string, error) {
	var reply struct{ Value struct{ ID string } }
	line, err := w.ask(plainRequest("call_function", call))
	if err == nil && (json.Unmarshal(line, &reply) != nil || reply.Value.ID == "") {
		err = fmt.Errorf("got %.200s, want a handle", line)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", w.name, err)
	}
	return reply.Value.ID, nil
}

// contender times the round trip alone: the client's parsing would be the same for both workers.
func (w *plainWorker) contender(c plainCase) contender {
	members := w.ids.Replace(c.members)
	request, fresh := plainRequest(c.cmd, members), strings.Contains(members, "$FRESH")
	var checked []byte
	return contender{name: w.name, pids: []int{w.pid}, timed: func() (time.Duration, error) {
		if fresh {
			id, err := w.handle(leapDay)
			if err != nil {
				return 0, err
			}
			request = plainRequest(c.cmd, strings.Replace(members, "$FRESH", id, 1))
		}
		start := time.Now()
		reply, err := w.ask(request)
		took := time.Since(start)
		if err == nil && !bytes.Equal(reply, checked) {
			checked = append(checked[:0], reply...)
			if !bytes.Contains(bytes.ReplaceAll(reply, []byte(" "), nil), []byte(c.want)) {
				err = fmt.Errorf("got %.200s, want %s in it", reply, c.want)
			}
		}
		return took, err
	}}
}

func benchPlain(r *run) error {
	if *tsuchinokoWorker == "" {
		r.printf("\nThe suite plain is skipped: name a Tsuchinoko worker file with -tsuchinoko.\n")
		return nil
	}
	original, err := os.ReadFile(*tsuchinokoWorker)
	if err != nil {
		return err
	}
	py, err := r.python()
	if err != nil {
		return err
	}
	ours, err := r.plainWorker("tnkbridge", py.Executable, embedded.File())
	if err != nil {
		return err
	}
	theirs, err := r.plainWorker("Tsuchinoko", py.Executable, string(original))
	if err != nil {
		return err
	}
	for _, c := range plainCases() {
		title := fmt.Sprintf("`%s`, %s", c.cmd, c.name)
		f, err := r.compare(title, ours.contender(c), theirs.contender(c))
		if err != nil {
			return err
		}
		r.faster("Tsuchinoko / ours: "+title, c.bound, f[0].median, f[1].median)
	}
	once := func(name, source string) contender {
		return contender{name: name, op: func() error {
			cmd := exec.Command(py.Executable, "-u", "-c", source)
			cmd.Stdin = bytes.NewReader(plainRequest("call_function", function("builtins.abs", scalar(-77))))
			reply, err := cmd.Output()
			return expect(true, bytes.Contains(reply, []byte("77}")), err)
		}}
	}
	_, err = r.compare("Start, one call and exit", once(ours.name, embedded.File()), once(theirs.name, string(original)))
	return err
}
