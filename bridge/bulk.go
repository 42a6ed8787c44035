package bridge

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"strconv"
	"time"
	"unsafe"

	"github.com/goccy/go-json"

	"github.com/tnkbridge/tnkbridge/bridge/internal/arena"
	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const (
	// From these sizes shared memory is quicker than base64 in a line, and than the data of a frame.
	sharedFromALine, sharedFromAFrame = 8 << 10, 64 << 10
	// trimDelay is how long pages are kept for the next large value.
	trimDelay = 5 * time.Second
)

// An Array is numbers with a shape, in C order. It reaches Python as a NumPy
// ndarray, and is filled from any array, buffer or nest of lists.
type Array[T tnkvalue.Element] = tnkvalue.Array[T]

// Share returns a zeroed array that b's worker uses in place: passing it, or a
// slice of its Data with a shape, copies nothing, and each side sees what the
// other writes. It is garbage collected like any slice, and outlasts a crash and Close.
//
// Where memory cannot be shared, as with any other bridge, the array is copied
// to Python with each call and copied back when that call succeeds.
func Share[T tnkvalue.Element](b *Bridge, shape ...int) (Array[T], error) {
	size := int(reflect.TypeFor[T]().Size())
	bytes := size
	for _, length := range shape {
		if length < 0 || (length > 0 && bytes > math.MaxInt>>16/length) {
			return Array[T]{}, fmt.Errorf("%w: no array has the shape %v", ErrValueTooLarge, shape)
		}
		bytes *= length
	}
	memory := arena.Share(b.arena, bytes)
	data := unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(memory))), bytes/size)
	return Array[T]{Data: data, Shape: append([]int{}, shape...)}, nil
}

// Put implements [tnkvalue.Bulk]. Memory is lent like a callback, and free again when Python drops it.
func (x *exchange) Put(kind tnkvalue.Kind, data []byte) (members string, inline bool, err error) {
	ours := x.link.arena
	if kind == tnkvalue.KindArray && len(data) > 0 {
		switch home, at, shared := arena.Locate(data); {
		case shared && home == ours && ours != nil:
			return x.lendMemory(at, len(data), `,"in_place":true`, func() { runtime.KeepAlive(data) })
		case shared:
			members, x.returns = `,"return":true`, append(x.returns, data)
		}
	}
	framed := x.link.framed
	if ours != nil && (len(data) >= sharedFromAFrame || (len(data) >= sharedFromALine && !framed)) {
		if region, ok := ours.Put(data); ok {
			x.link.trimSoon()
			return x.lendMemory(region.At, len(data), members+`,"whole_pages":true`, func() { ours.Free(region) })
		}
	}
	if !framed || len(data) == 0 {
		return members, true, nil
	}
	if err := x.room(len(data)); err != nil {
		return "", false, err
	}
	return members + `,"at":` + strconv.Itoa(x.out.AddData(data)) + `,"size":` + strconv.Itoa(len(data)), false, nil
}

func (x *exchange) lendMemory(at int64, size int, members string, end func()) (string, bool, error) {
	v, err := x.lend(&loan{terms: "{}", end: end})
	h, _ := v.Handle()
	return fmt.Sprintf(`%s,"id":"%s","at":%d,"size":%d`, members, h.ID, at, size), false, err
}

// Get implements [tnkvalue.Bulk]. The worker keeps the data for as long as the handle id lives.
func (x *exchange) Get(id string, at, size int64) ([]byte, error) {
	if id == "" {
		if x.unread -= size; x.unread < 0 { // or a short reply could name the same bytes until memory is full
			return nil, fmt.Errorf("%w: the values of a frame are more than its data", ErrProtocol)
		}
		return frameData(x.reading).Get(id, at, size)
	}
	if x.link.arena == nil {
		return nil, fmt.Errorf("%w: the worker used shared memory, and there is none", ErrProtocol)
	}
	if x.shared += size; x.link.guard != nil && x.shared > x.link.bridge.config.sharedMemory+1<<16 { // the arena has whole pages
		return nil, fmt.Errorf("%w: the values of a message are more than the shared memory", ErrProtocol)
	}
	x.blobs = append(x.blobs, id)
	x.link.trimSoon()
	data, err := x.link.arena.Get(at, size)
	// Either of these may have freed the memory for another use during the copy.
	if ended := x.link.conn.Err(); ended != nil {
		return nil, ended
	}
	if x.session.closed.Load() {
		return nil, errSessionClosed
	}
	return data, err
}

// frameData is a tnkvalue.Bulk that only reads the data of a frame.
type frameData rpc.Message

func (frameData) Put(tnkvalue.Kind, []byte) (string, bool, error) { return "", true, nil }

func (f frameData) Get(_ string, at, size int64) ([]byte, error) {
	if at > int64(len(f.Data)) || size > int64(len(f.Data))-at {
		return nil, fmt.Errorf("%w: a value is outside the data of its frame", ErrProtocol)
	}
	data := f.Data[at : at+size : at+size]
	if f.Owned && 2*len(data) > len(f.Data) { // a small part would keep all of it alive
		return data, nil
	}
	return append([]byte{}, data...), nil
}

// parse reads a value of a reply, and lets the worker reuse the shared memory that it came in.
func (x *exchange) parse(text []byte) (v tnkvalue.Value, rest []byte, err error) {
	v, rest, err = x.lenient().Parse(text)
	for _, id := range x.blobs {
		x.link.conn.Release(x.session.id, id)
	}
	x.blobs = nil
	return v, rest, malformed(err)
}

// lenient returns the codec for replies. The worker has applied the limits, and counts a batch or a table its own way.
func (x *exchange) lenient() tnkvalue.Codec {
	return tnkvalue.Codec{MaxDepth: 2*x.codec.MaxDepth + 66, MaxElements: 2*x.codec.MaxElements + 2, Bulk: x}
}

func malformed(err error) error {
	if err != nil && errors.Is(err, tnkvalue.ErrSyntax) {
		return fmt.Errorf("%w: %w", ErrProtocol, err)
	}
	return err
}

// returned is the meta member of a reply that brings shared arrays back.
type returned struct {
	Arrays []json.RawMessage `json:"returned"`
}

func (x *exchange) copyBack(meta returned) error {
	if len(meta.Arrays) != len(x.returns) {
		return fmt.Errorf("%w: %d shared arrays came back, of %d", ErrProtocol, len(meta.Arrays), len(x.returns))
	}
	for i, text := range meta.Arrays {
		v, _, err := x.parse(text)
		if err != nil {
			return err
		}
		data, _ := v.Bytes()
		copy(x.returns[i], data)
	}
	return nil
}

// trimSoon gives unused shared pages back once large values have stopped coming.
func (l *link) trimSoon() { l.trimmer.Reset(trimDelay) }

func (l *link) trim() {
	l.arena.Trim()
	l.bridge.session.post(l, &command{name: "trim_memory"})
}
