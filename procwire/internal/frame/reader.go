package frame

import (
	"errors"
	"fmt"
	"io"
)

const (
	readBuffer = 64 << 10
	// onTrust is the most that a header alone can have allocated. A longer
	// payload gets its memory once this much of it has come.
	onTrust = 16 << 20
)

// A Source is where a [Reader] reads.
type Source interface {
	io.Reader
	// TryRead is Read that returns 0 and no error rather than sleep.
	TryRead(buffer []byte) (int, error)
}

// A Reader splits a stream into frames. After an error it is of no more use.
type Reader struct {
	source     Source
	limit      int
	buffer     []byte
	start, end int // of what is unread in buffer
}

// NewReader returns a reader of payloads of at most limit bytes.
func NewReader(source Source, limit int) *Reader {
	return &Reader{source: source, limit: limit, buffer: make([]byte, readBuffer)}
}

// Ready reports whether the next frame can be had without reading.
func (r *Reader) Ready() bool {
	spare := r.end - r.start - HeaderSize
	return spare >= 0 && int64(spare) >= int64(parseHeader(r.buffer[r.start:]).Length)
}

// Poll reports whether the next frame can be had without sleeping, and reads to that end.
func (r *Reader) Poll() bool {
	for !r.Ready() {
		if r.end-r.start == len(r.buffer) {
			return false
		}
		if n, _ := r.fill(r.source.TryRead); n == 0 { // an error will come again
			return false
		}
	}
	return true
}

func (r *Reader) fill(read func([]byte) (int, error)) (int, error) {
	r.start, r.end = 0, copy(r.buffer, r.buffer[r.start:r.end])
	n, err := read(r.buffer[r.end:])
	r.end += n
	return n, err
}

// Header reads the next header, which [Reader.Payload] must follow. The error is
// io.EOF if the stream ends between frames. A header that is refused is returned too.
func (r *Reader) Header() (Header, error) {
	for r.end-r.start < HeaderSize {
		switch n, err := r.fill(r.source.Read); {
		case err == nil || n > 0:
		case r.end > 0:
			return Header{}, cutShort(err, "header", r.end, HeaderSize)
		default:
			return Header{}, err
		}
	}
	h := parseHeader(r.buffer[r.start:])
	r.start += HeaderSize
	return h, h.check(r.limit)
}

// Payload reads the payload of the last header into memory of its own.
func (r *Reader) Payload(h Header) ([]byte, error) {
	length := int(h.Length)
	payload := recycled(length)
	if payload == nil {
		payload = make([]byte, min(length, onTrust))
	}
	got := copy(payload, r.buffer[r.start:r.end])
	for r.start += got; got < length; {
		if got == len(payload) {
			whole := make([]byte, length)
			copy(whole, payload)
			payload = whole
		}
		n, err := r.source.Read(payload[got:])
		if got += n; err != nil && got < length {
			return nil, cutShort(err, "payload", got, length)
		}
	}
	return payload, nil
}

func cutShort(err error, part string, got, want int) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("a frame's %s ends after %d of %d bytes: %w", part, got, want, err)
}
