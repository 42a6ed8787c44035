package relay

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/worker"
)

const (
	// spinTime is how long a host polls for a reply before it sleeps. Waking it would cost more than a small call does.
	spinTime = 150 * time.Microsecond
	// workerSpinTime is how long the worker polls for the next request, which is a round trip of the network away.
	workerSpinTime = 500 * time.Microsecond
	// turnTime is how long the worker goes unread while a lone caller's next request is expected.
	turnTime = time.Millisecond
)

// A poller is a wire that can be read without sleeping.
type poller interface {
	TryRead(buffer []byte, spin, block time.Duration) (int, error)
}

// A pump moves bytes between a session and its worker.
type pump struct {
	worker   *worker.Process
	stream   *stream
	requests atomic.Int64  // writes passed on since the last reply
	asked    chan struct{} // rings after each
}

// Write passes requests on.
func (p *pump) Write(data []byte) (int, error) {
	p.requests.Add(1)
	n, err := p.worker.Wire().Write(data)
	ring(p.asked)
	return n, err
}

func (p *pump) passRequests() {
	if _, err := io.Copy(p, &p.stream.lanes[wireFrame]); err == nil {
		_ = p.worker.Stop(math.MaxInt64) // the client keeps the time
	}
}

// passReplies sleeps in a read of the worker, except while quick requests and replies take
// turns. Then it waits for the request instead, and polls for the reply on the thread that brought it.
func (p *pump) passReplies() {
	wire, buffer, turn := p.worker.Wire(), make([]byte, longestChunk), time.NewTimer(turnTime)
	polled, canPoll := wire.(poller)
	for inTurns, last := false, time.Now(); ; last = time.Now() {
		var n int
		var err error
		if inTurns {
			turn.Reset(turnTime)
			select {
			case <-p.asked:
				n, err = polled.TryRead(buffer, spinTime, 0)
			case <-turn.C:
			}
		}
		if n == 0 && err == nil {
			n, err = wire.Read(buffer)
		}
		if err != nil {
			break
		}
		inTurns = p.requests.Swap(0) == 1 && canPoll && time.Since(last) < turnTime && isOneResult(buffer[:n])
		select {
		case <-p.asked:
		default:
		}
		// What a call printed goes before its result. Once the stream has ended, the worker must still not block.
		p.worker.FlushOutput()
		_, _ = p.stream.lanes[wireFrame].Write(buffer[:n])
	}
	p.stream.end(cmp.Or(p.worker.Stop(stopTime), error(errCleanExit)))
}

// isOneResult reports whether data is just one frame, or one line that is a result.
func isOneResult(data []byte) bool {
	const frameMark, lengthAt, headerBytes = 0xff, 16, 24
	if len(data) >= headerBytes && data[0] == frameMark {
		return binary.LittleEndian.Uint64(data[lengthAt:]) == uint64(len(data))
	}
	return bytes.HasPrefix(data, []byte(`{"kind":"ok"`)) && bytes.IndexByte(data, '\n') == len(data)-1
}

func ring(bell chan struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}
