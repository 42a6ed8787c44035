package rpc

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
)

// A frame is a header, a head, JSON and data, of which any but the first may be empty. docs/protocol.md has the layout.
const (
	frameMark   = 0xff
	headerBytes = 24
	alignment   = 8

	// LongestHead and LongestJSON are what a frame's header can express.
	LongestHead = math.MaxUint16 - headerBytes
	LongestJSON = min(math.MaxUint32, math.MaxInt) - 1<<20
)

// The flags of a frame to the worker.
const (
	noPolling = 1 << iota
	hasReleases
	isReturn
)

// An Outgoing is a message on its way to the worker.
type Outgoing struct {
	// Text is its JSON. That of a request starts at the comma after its id.
	Text []byte
	// Head, unless it is 0, makes a request a call frame. It is how much of Text is the head.
	Head int
	// Literal says that Text is nothing but a literal, for a callback to return.
	Literal bool

	parts [][]byte
	size  int
}

// AddData adds to the data of a frame, without copying it, and returns where that part starts.
func (m *Outgoing) AddData(part []byte) (at int) {
	at = aligned(m.size)
	m.parts, m.size = append(m.parts, part), at+len(part)
	return at
}

// AppendLiteral adds a literal to the data, and appends the value that names it to dst.
func (m *Outgoing) AppendLiteral(dst, literal []byte) []byte {
	return fmt.Appendf(dst, `{"kind":"literal","at":%d,"size":%d}`, m.AddData(literal), len(literal))
}

// DataLen returns the size of the data so far.
func (m *Outgoing) DataLen() int { return m.size }

func aligned(n int) int { return (n + alignment - 1) &^ (alignment - 1) }

var zeros [headerBytes]byte

// begin starts a message in the queue, whose text the caller then appends. It holds mu.
func (c *Conn) begin() (start int) {
	start = len(c.out.queued)
	if c.options.Frames {
		c.out.queued = append(c.out.queued, zeros[:]...)
	}
	return start
}

// finish ends the message that began at start, with the data of m.
func (c *Conn) finish(start int, flags byte, id uint64, m *Outgoing) {
	out := c.out.queued
	if !c.options.Frames {
		c.log('>', Message{Body: out[start:]})
		c.out.queued = append(c.out.queued, '\n')
		return
	}
	if !c.pace.eager.Load() {
		flags |= noPolling
	}
	jsonEnd := len(out) - start
	for _, part := range m.parts {
		out = append(append(out, zeros[:aligned(len(out)-start)-(len(out)-start)]...), part...)
	}
	frame := out[start:]
	binary.LittleEndian.PutUint64(frame, frameMark|uint64(flags)<<8|uint64(headerBytes+m.Head)<<16|uint64(jsonEnd)<<32)
	binary.LittleEndian.PutUint64(frame[8:], id)
	binary.LittleEndian.PutUint64(frame[16:], uint64(len(frame)))
	c.log('>', Message{ID: id, Body: frame[headerBytes:jsonEnd], Data: frame[len(frame)-m.size:]})
	c.out.queued = out
}

// cut returns the first message of a stream and how many bytes it takes. If those
// are more than the stream has, the message is incomplete, and at least so long.
// The first searched bytes are known to end no line.
func cut(stream []byte, searched int) (m Message, length int) {
	if stream[0] != frameMark {
		if end := bytes.IndexByte(stream[searched:], '\n'); end >= 0 {
			return Message{Body: stream[: searched+end : searched+end]}, searched + end + 1
		}
		return m, len(stream) + 1
	}
	if len(stream) < headerBytes {
		return m, headerBytes
	}
	jsonEnd, whole := uint64(binary.LittleEndian.Uint32(stream[4:])), binary.LittleEndian.Uint64(stream[16:])
	if jsonEnd < headerBytes || jsonEnd > whole || whole > math.MaxInt/2 {
		return m, math.MaxInt
	}
	if length = int(whole); length <= len(stream) {
		m.ID, m.Data = binary.LittleEndian.Uint64(stream[8:]), stream[min(aligned(int(jsonEnd)), length):length:length]
		m.Body = bytes.TrimSuffix(stream[headerBytes:jsonEnd:jsonEnd], []byte("\n"))
	}
	return m, length
}

func (c *Conn) log(direction byte, m Message) {
	if c.options.Log != nil {
		c.options.Log(direction, m)
	}
}
