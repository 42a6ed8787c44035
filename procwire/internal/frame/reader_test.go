package frame

import (
	"bytes"
	"io"
	"runtime"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type source struct{ io.Reader }

func (s source) TryRead(buffer []byte) (int, error) { return s.Read(buffer) }

// pieces reads at most so many bytes at a time.
type pieces struct {
	io.Reader
	size int
}

func (p pieces) Read(buffer []byte) (int, error) {
	return p.Reader.Read(buffer[:min(len(buffer), p.size)])
}

func encode(h Header, payload []byte) []byte {
	h.Length = uint32(len(payload))
	return append(h.Append(nil), payload...)
}

// readAll returns the frames that it could read, written out again, and why it stopped.
func readAll(from io.Reader, limit int, poll bool) (frames []byte, _ error) {
	for r := NewReader(source{from}, limit); ; {
		if poll {
			r.Poll()
		}
		h, err := r.Header()
		if err != nil {
			return frames, err
		}
		payload, err := r.Payload(h)
		if err != nil {
			return frames, err
		}
		frames = append(frames, encode(h, payload)...)
	}
}

func allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestHeaderLayout(t *testing.T) {
	h := Header{0x0102, ToParent | Response | Stream | End, 0x03040506, 0x0708090a}
	assert.Equal(t, []byte{1, 2, 0x1b, 3, 4, 5, 6, 7, 8, 9, 10}, h.Append(nil))
	assert.Equal(t, h, parseHeader(h.Append(nil)))
}

func TestSplitAtEveryOffset(t *testing.T) {
	stream := bytes.Join([][]byte{
		encode(Header{Method: 1, ID: 7}, []byte("first")), encode(Header{Method: Abort, ID: 7}, nil), encode(Header{Method: 2, ID: 8}, []byte("x")),
	}, nil)
	for at := range stream {
		for _, poll := range []bool{false, true} {
			frames, err := readAll(io.MultiReader(bytes.NewReader(stream[:at]), bytes.NewReader(stream[at:])), 5, poll)
			require.Equal(t, io.EOF, err)
			require.Equal(t, stream, frames, "split at %d", at)
		}
	}
}

func TestPayloadsAroundEachThreshold(t *testing.T) {
	var stream []byte
	for i, size := range []int{readBuffer - HeaderSize - 1, readBuffer - HeaderSize, readBuffer, readBuffer + 1, onTrust, onTrust + 1, 0} {
		stream = append(stream, encode(Header{Method: 1}, bytes.Repeat([]byte{byte(i), 1, 2}, size/3+1)[:size])...)
	}
	Recycle(bytes.Repeat([]byte{0xff}, readBuffer+9))
	frames, err := readAll(iotest.DataErrReader(pieces{bytes.NewReader(stream), 50_000}), DefaultLimit, true)
	assert.Equal(t, io.EOF, err)
	assert.True(t, bytes.Equal(stream, frames))
}

func TestBadFrames(t *testing.T) {
	for text, c := range map[string]struct {
		data []byte
		is   error
	}{
		"reserved method id 0": {Header{}.Append(nil), ErrProtocol},
		"reserved flags 0x40":  {Header{Method: 1, Flags: 0x41}.Append(nil), ErrProtocol},
		"announces 4294967295 bytes, and the limit is 1073741824": {Header{Method: 1, Length: 1<<32 - 1}.Append(nil), ErrTooLarge},
		"announces 1073741825 bytes":                              {Header{Method: 1, Length: 1<<30 + 1}.Append(nil), ErrTooLarge},
		"header ends after 3 of 11 bytes":                         {[]byte{0, 1, 0}, io.ErrUnexpectedEOF},
		"payload ends after 1 of 1073741824 bytes":                {append(Header{Method: 1, Length: 1 << 30}.Append(nil), 0), io.ErrUnexpectedEOF},
	} {
		var err error
		assert.Less(t, allocated(func() { _, err = readAll(bytes.NewReader(c.data), DefaultLimit, false) }), uint64(onTrust+1<<20), text)
		assert.ErrorIs(t, err, c.is)
		assert.ErrorContains(t, err, text)
	}
}

// FuzzReader holds the reader to a plain walk over the same bytes, however they are split.
func FuzzReader(f *testing.F) {
	const limit = 300
	f.Add(append(encode(Header{Method: 1, ID: 1}, []byte("abc")), encode(Header{Method: Auth}, nil)...), uint8(3), true)
	f.Add(Header{Method: 1, Length: limit + 1}.Append(nil), uint8(0), false)
	f.Add(Header{Method: 1, Flags: 0x80}.Append(nil), uint8(200), true)
	f.Fuzz(func(t *testing.T, data []byte, piece uint8, poll bool) {
		good := 0
		for rest := data; len(rest) >= HeaderSize; rest = data[good:] {
			length := int64(rest[7])<<24 | int64(rest[8])<<16 | int64(rest[9])<<8 | int64(rest[10])
			if rest[0]|rest[1] == 0 || rest[2] >= 0x40 || length > limit || length > int64(len(rest)-HeaderSize) {
				break
			}
			good += HeaderSize + int(length)
		}
		frames, err := readAll(pieces{bytes.NewReader(data), int(piece) + 1}, limit, poll)
		require.Equal(t, string(data[:good]), string(frames))
		require.Equal(t, good == len(data), err == io.EOF, err) //nolint:errorlint // a wrapped one would be wrong
	})
}
