package bridge

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
	"github.com/tnkbridge/tnkbridge/worker"
)

// longestLogged is how much of a message the wire log shows.
const longestLogged = 2000

// WithWireLog writes each message to and from the worker to w, as a line with the
// time, the worker's process id, and > or <. Messages hold arguments and results,
// and calls wait for w. By default there is no log, unless the environment has
// TNKBRIDGE_WIRE_LOG=1, which writes it to stderr.
func WithWireLog(w io.Writer) Option { return func(c *config) { c.WireLog = w } }

// A wireLog serves all the workers of a pool.
type wireLog struct {
	mu sync.Mutex
	to io.Writer
}

// open returns what logs the messages of a worker that has started, or nil if there is no log.
func (w *wireLog) open(info worker.Info) func(byte, rpc.Message) {
	if w == nil {
		return nil
	}
	log := func(mark byte, m rpc.Message) {
		text := readable(m)
		w.mu.Lock()
		defer w.mu.Unlock()
		fmt.Fprintf(w.to, "%s %d %c %s\n", time.Now().Format("15:04:05.000000"), info.PID, mark, text)
	}
	hello := fmt.Appendf(nil, "Python %s at %q, with %s", info.Python, info.Executable, strings.Join(info.Features, " "))
	log('*', rpc.Message{Body: hello})
	return log
}

var smallData = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\{"kind":"(pickle|literal)","at":(\d+),"size":(\d{1,5})\}`)
})

// oneLine shows a literal, or other JSON, without its raw leaves.
func oneLine(literal []byte) []byte {
	text, _, _ := bytes.Cut(literal, []byte{0})
	return bytes.ReplaceAll(text, []byte("\n"), []byte(" | "))
}

// readable returns the start of a message, with each small literal in place, and each small pickle as Python would print it.
func readable(m rpc.Message) []byte {
	text := oneLine(m.Body[:min(len(m.Body), longestLogged+1)])
	if len(text) == 0 {
		text = fmt.Appendf(nil, `{"kind":"pickle","at":0,"size":%d}`, len(m.Data))
	}
	if m.ID != 0 {
		text = fmt.Appendf(nil, "#%d %s", m.ID, text)
	}
	if len(m.Data) > 0 {
		text = smallData().ReplaceAllFunc(text, func(node []byte) []byte {
			members := smallData().FindSubmatch(node)
			at, _ := strconv.ParseInt(string(members[2]), 10, 64)
			size, _ := strconv.ParseInt(string(members[3]), 10, 64)
			data, err := frameData(m).Get("", at, size)
			if err == nil && string(members[1]) == "literal" {
				return fmt.Appendf(nil, "literal(%s)", oneLine(data))
			} else if v, err := (tnkvalue.Codec{}).Unpickle(data); err == nil {
				return fmt.Appendf(nil, "pickle(%s)", v)
			}
			return node
		})
	}
	if len(text) > longestLogged || len(m.Body) > longestLogged {
		text = bytes.ToValidUTF8(text[:min(len(text), longestLogged)], nil)
		return fmt.Appendf(text, "... (%d bytes)", len(m.Body)+len(m.Data))
	}
	return text
}
