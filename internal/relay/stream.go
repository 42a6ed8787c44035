package relay

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// window is how many bytes of a lane may be sent and not yet read.
	window = 1 << 20
	// longestChunk keeps one session from holding up the others on its connection.
	longestChunk = 128 << 10

	// A lease is so many ticks, and a side sends a beat at every other.
	ticksInLease = 10
	// partingTime bounds the wait for a connection that is stuck, once a stream has ended.
	partingTime = time.Second
)

// An endedError is the other side's reason for ending a stream.
type endedError string

func (e endedError) Error() string { return string(e) }

// errCleanExit travels as no reason at all.
const errCleanExit = endedError("exit status 0")

var errGone = errors.New("the client no longer waits for the worker")

// A stream is one side of a session.
type stream struct {
	conn    *nats.Conn
	to      string // the subject that it sends on
	peer    string // "host" or "client"
	sub     *nats.Subscription
	control func(kind, []byte) // hears the frames that are not the stream's own business
	lanes   [laneCount]lane

	sending sync.Mutex // keeps frames in the order of their numbers
	sent    uint32
	frame   []byte

	received uint32        // belongs to the subscription's goroutine
	heard    atomic.Bool   // since the last tick
	met      atomic.Bool   // whether anything has been heard
	beat     chan struct{} // asks for one at once

	ending sync.Once
	err    error // set before done is closed
	done   chan struct{}
	parted chan struct{} // closed once the other side has been told
}

func newStream(conn *nats.Conn, peer, to string) *stream {
	s := &stream{
		conn: conn, peer: peer, to: to,
		beat: make(chan struct{}, 1), done: make(chan struct{}), parted: make(chan struct{}),
	}
	for i := range s.lanes {
		s.lanes[i].init(s, kind(i))
	}
	return s
}

// chunk is the longest body of a frame. The server's limit is known only once connected, and may change on reconnecting.
func (s *stream) chunk() int { return max(min(int(s.conn.MaxPayload())-headerBytes, longestChunk), 1) }

// listen subscribes. From then on the stream must be ended.
func (s *stream) listen(from string, control func(kind, []byte)) (err error) {
	s.control = control
	if s.sub, err = s.conn.Subscribe(from, s.receive); err != nil {
		return err
	}
	go s.beatAndPart()
	return nil
}

func (s *stream) receive(message *nats.Msg) {
	h, body, ok := parseFrame(message.Data)
	switch isUnheard := len(message.Data) == 0 && message.Header.Get("Status") == "503"; {
	case isUnheard && s.peer == "client":
		s.end(errGone)
	case isUnheard:
		s.end(errNoResponders)
	case !ok:
		s.end(fmt.Errorf("a message from the %s is no frame", s.peer))
	case h.kind == fullFrame:
		s.end(errFull)
	case h.kind == endFrame && len(body) == 0:
		s.end(errCleanExit)
	case h.kind == endFrame:
		s.end(endedError(strings.ToValidUTF8(string(body), "?")))
	case h.before != s.received:
		s.end(fmt.Errorf("a message from the %s was lost or repeated on NATS", s.peer))
	default:
		s.accept(h, body)
	}
}

func (s *stream) accept(h header, body []byte) {
	s.heard.Store(true)
	s.met.Store(true)
	for i := range s.lanes {
		s.lanes[i].credit(h.consumed[i])
	}
	if h.kind == beatFrame {
		return
	}
	s.received++
	switch {
	case h.kind == closeFrame:
		s.lanes[wireFrame].finish()
	case h.kind >= laneCount:
		s.control(h.kind, body)
	case !s.lanes[h.kind].put(body):
		s.end(fmt.Errorf("the %s sent more than it had room for", s.peer))
	}
}

// send sends one frame. If that fails the stream ends.
//
// Until the other side has been heard, a frame has a reply subject. The server then says
// if nobody listens, and a gateway passes answers on before it knows of the subscription.
func (s *stream) send(k kind, body []byte) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	h := header{kind: k, before: s.sent}
	for i := range s.lanes {
		h.consumed[i] = s.lanes[i].consumed.Load()
	}
	if k != beatFrame {
		s.sent++
	}
	s.frame = append(h.append(s.frame[:0]), body...)
	var err error
	if s.met.Load() {
		err = s.conn.Publish(s.to, s.frame)
	} else {
		err = s.conn.PublishRequest(s.to, s.sub.Subject, s.frame)
	}
	if err != nil {
		s.end(fmt.Errorf("cannot reach the %s: %w", s.peer, err))
	}
	return err
}

// beatAndPart does the sending that nobody may wait for, since a connection can block.
func (s *stream) beatAndPart() {
	defer close(s.parted)
	for {
		select {
		case <-s.beat:
			_ = s.send(beatFrame, nil)
		case <-s.done:
			_ = s.sub.Unsubscribe()
			_ = s.send(endFrame, s.reason())
			return
		}
	}
}

// reason keeps both ends of a long one: the status, and the last output.
func (s *stream) reason() []byte {
	reason, half := []byte(s.err.Error()), s.chunk()/2
	switch {
	case errors.Is(s.err, errCleanExit):
		return nil
	case len(reason) > 2*half:
		return append(reason[:half], reason[len(reason)-half:]...)
	}
	return reason
}

// keepLease ends the stream once the other side has been silent for the lease. It
// counts ticks, so a pause of this process is not taken for the other's death.
func (s *stream) keepLease(lease time.Duration) {
	ticker := time.NewTicker(lease / ticksInLease)
	defer ticker.Stop()
	for tick, silent := 1, 0; ; tick++ {
		select {
		case <-ticker.C:
		case <-s.done:
			return
		}
		if s.heard.Swap(false) {
			silent = 0
		}
		if silent++; silent == ticksInLease {
			s.end(fmt.Errorf("nothing came from the %s for %v: it has died, or NATS is out of reach", s.peer, lease))
		} else if tick%2 == 0 {
			ring(s.beat)
		}
	}
}

// end keeps the first reason. What has arrived can still be read.
func (s *stream) end(reason error) {
	s.ending.Do(func() {
		s.err = reason
		close(s.done)
		for i := range s.lanes {
			s.lanes[i].finish()
		}
	})
}

// wait waits until the stream has ended and the other side has been told.
func (s *stream) wait() {
	<-s.done
	select {
	case <-s.parted:
	case <-time.After(partingTime):
	}
}
