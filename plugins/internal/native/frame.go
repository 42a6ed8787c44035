package native

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// An op says which method of a [Module] a request calls. Both ends are the same
// executable, so the frames need no version.
type op uint32

const (
	opLoad op = iota
	opBind
	opInit
	opResolve
	opInvoke
	opShutdown

	// Replies. The payload of a failure is its text.
	opDone
	opFailed
	opABIError
)

// A frame is a request or a reply.
type frame struct {
	op      op
	words   [4]uint32
	payload []byte
}

const frameHeader = 24

// A pipe carries frames both ways.
type pipe struct {
	in             *bufio.Reader
	out            io.Writer
	sent, received []byte
}

func newPipe(in io.Reader, out io.Writer) *pipe {
	return &pipe{in: bufio.NewReader(in), out: out, received: make([]byte, frameHeader)}
}

func (p *pipe) send(f frame) error {
	p.sent = binary.LittleEndian.AppendUint32(p.sent[:0], uint32(f.op))
	for _, word := range f.words {
		p.sent = binary.LittleEndian.AppendUint32(p.sent, word)
	}
	p.sent = binary.LittleEndian.AppendUint32(p.sent, uint32(len(f.payload)))
	copied := min(len(f.payload), bufferSize) // the pipe keeps no buffer that is larger
	p.sent = append(p.sent, f.payload[:copied]...)
	_, err := p.out.Write(p.sent)
	if err == nil && copied < len(f.payload) {
		_, err = p.out.Write(f.payload[copied:])
	}
	return err
}

// receive returns a frame whose payload is valid until the next one.
func (p *pipe) receive(limit uint32) (f frame, err error) {
	header := p.received[:frameHeader]
	if _, err := io.ReadFull(p.in, header); err != nil {
		return f, err
	}
	f.op = op(binary.LittleEndian.Uint32(header))
	for i := range f.words {
		f.words[i] = binary.LittleEndian.Uint32(header[4+4*i:])
	}
	size := binary.LittleEndian.Uint32(header[20:])
	if size > limit || f.op > opABIError {
		return f, fmt.Errorf("a garbled frame: % x", header)
	}
	clear(header)
	if f.payload = slices.Grow(p.received[:0], int(size))[:size]; size <= bufferSize {
		p.received = f.payload
	}
	_, err = io.ReadFull(p.in, f.payload)
	return f, err
}
