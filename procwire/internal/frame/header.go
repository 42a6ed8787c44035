// Package frame reads and writes the frames of Procwire's data channel.
package frame

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// The sizes of a frame's parts.
const (
	HeaderSize     = 11
	DefaultLimit   = 1 << 30
	LargestPayload = 1<<31 - 1
)

// The method ids that no schema may use, besides 0.
const (
	Auth  = 0xFFFE
	Abort = 0xFFFF
)

// Flags say what a frame is.
type Flags uint8

// The flags. A request has none.
const (
	ToParent Flags = 1 << iota
	Response
	Error
	Stream
	End
	Ack

	reserved Flags = 0xC0
)

var (
	// ErrProtocol means that the peer broke the protocol.
	ErrProtocol = errors.New("protocol error")
	// ErrTooLarge means that a payload is beyond the limit.
	ErrTooLarge = errors.New("payload too large")
)

// A Header opens a frame.
type Header struct {
	Method uint16
	Flags  Flags
	ID     uint32
	Length uint32
}

// Append appends the header's bytes to dst.
func (h Header) Append(dst []byte) []byte {
	dst = append(binary.BigEndian.AppendUint16(dst, h.Method), byte(h.Flags))
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(dst, h.ID), h.Length)
}

func parseHeader(data []byte) Header {
	return Header{binary.BigEndian.Uint16(data), Flags(data[2]), binary.BigEndian.Uint32(data[3:]), binary.BigEndian.Uint32(data[7:])}
}

func (h Header) check(limit int) error {
	switch {
	case h.Method == 0:
		return fmt.Errorf("%w: a frame has the reserved method id 0", ErrProtocol)
	case h.Flags&reserved != 0:
		return fmt.Errorf("%w: a frame has the reserved flags %#02x", ErrProtocol, uint8(h.Flags&reserved))
	case int64(h.Length) > int64(limit):
		return fmt.Errorf("%w: a frame announces %d bytes, and the limit is %d", ErrTooLarge, h.Length, limit)
	}
	return nil
}
