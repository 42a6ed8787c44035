package rpc

import (
	"bytes"
	"encoding/binary"
	"math"
)

// A frame is a message's JSON with raw bytes, its data, behind it. docs/protocol.md has the layout.
const (
	frameMark   = 0xff
	noPolling   = 1 // a flag
	headerBytes = 16
	alignment   = 16

	// LongestJSON is what a frame's header can express.
	LongestJSON = min(math.MaxUint32, math.MaxInt) - 1<<20
)

// Data gathers the data of a frame, without copying it.
type Data struct {
	parts [][]byte
	size  int
}

// Add adds a part, and returns where it starts.
func (d *Data) Add(part []byte) (at int) {
	at = aligned(d.size)
	d.parts, d.size = append(d.parts, part), at+len(part)
	return at
}

// Len returns the size of the data so far.
func (d *Data) Len() int { return d.size }

func aligned(n int) int { return (n + alignment - 1) &^ (alignment - 1) }

var zeros [alignment]byte

// begin starts a message in the queue, whose JSON the caller then appends. It holds mu.
func (c *Conn) begin() (start int) {
	start = len(c.out.queued)
	if c.options.Frames {
		c.out.queued = append(c.out.queued, zeros[:headerBytes]...)
	}
	return start
}

// finish ends the message that began at start.
func (c *Conn) finish(start int, data Data) {
	out := c.out.queued
	if !c.options.Frames {
		c.log('>', Message{Body: out[start:]})
		c.out.queued = append(out, '\n')
		return
	}
	header, length := out[start:], len(out)-start-headerBytes
	if header[0] = frameMark; !c.pace.eager.Load() {
		header[1] = noPolling
	}
	binary.LittleEndian.PutUint32(header[4:], uint32(length))
	binary.LittleEndian.PutUint64(header[8:], uint64(data.size))
	for i := 0; data.size > 0 && i < len(data.parts); i++ {
		gap := aligned(len(out)-start) - (len(out) - start)
		out = append(append(out, zeros[:gap]...), data.parts[i]...)
	}
	c.log('>', Message{Body: out[start+headerBytes:][:length], Data: out[len(out)-data.size:]})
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
	text, size := uint64(binary.LittleEndian.Uint32(stream[4:])), binary.LittleEndian.Uint64(stream[8:])
	if size > math.MaxInt/4 || text > math.MaxInt/4 {
		return m, math.MaxInt
	}
	end := headerBytes + int(text)
	if length = end; size > 0 {
		length = aligned(end) + int(size)
	}
	if length <= len(stream) {
		m.Body, m.Data = bytes.TrimSuffix(stream[headerBytes:end:end], []byte("\n")), stream[length-int(size):length:length]
	}
	return m, length
}

func (c *Conn) log(direction byte, m Message) {
	if c.options.Log != nil {
		c.options.Log(direction, m)
	}
}
