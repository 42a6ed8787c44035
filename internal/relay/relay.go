// Package relay carries the wire of a worker over core NATS, between a client and
// the host that runs the worker. docs/backends.md describes the messages.
//
// NATS delivers at most once and in order. Nothing is ever sent again, so no call
// runs twice; frames are counted, so one that is lost ends its session.
package relay

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"time"

	"github.com/tnkbridge/tnkbridge/worker"
)

// version changes when hosts and clients can no longer understand each other.
const version = 1

// The subjects are tnkbridge.POOL.CLIENT.open, and beside it SESSION.up and
// SESSION.down. A host takes the client's name from the subject, which NATS has
// checked, and answers nowhere but below that name.
func subject(pool, client, rest string) string {
	return "tnkbridge." + pool + "." + client + "." + rest
}

// everyHost stands in the place of SESSION in a roll call, as a host's name does in an
// opening that is for it alone. So the permissions for sessions cover both.
const everyHost = "hosts"

var token = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// CheckName returns an error unless name can stand in a subject.
func CheckName(what, name string) error {
	if !token.MatchString(name) {
		return fmt.Errorf("the %s must be 1 to 64 letters, digits, - and _, got %q", what, name)
	}
	return nil
}

// An opening asks for a worker. As a roll call it asks which hosts have one.
type opening struct {
	Version int    `json:"version"`
	Session string `json:"session"`
	// Patience is how long the client waits for the welcome. One that states it answers a welcome at once.
	Patience time.Duration `json:"patience_ns,omitempty"`
}

// A welcome gives one.
type welcome struct {
	Lease  time.Duration `json:"lease_ns"`
	Worker worker.Info   `json:"worker"`
}

// A kind says what a frame is.
type kind uint8

// The first kinds are also the numbers of the lanes whose bytes they carry.
const (
	wireFrame kind = iota
	stdoutFrame
	stderrFrame
	welcomeFrame
	closeFrame // the worker's input has ended
	nudgeFrame
	beatFrame // only a header, and not counted
	endFrame  // with the reason, or none after a clean exit
	fullFrame // in place of a welcome: ask again

	laneCount = 3
)

// A header starts every frame. Its numbers are totals that wrap around, so any
// later frame makes up for a lost beat.
type header struct {
	kind     kind
	before   uint32            // frames that were sent before this one
	consumed [laneCount]uint32 // bytes that the sender has read from each lane
}

const headerBytes = 1 + 4 + 4*laneCount

func (h header) append(frame []byte) []byte {
	frame = binary.BigEndian.AppendUint32(append(frame, byte(h.kind)), h.before)
	for _, n := range h.consumed {
		frame = binary.BigEndian.AppendUint32(frame, n)
	}
	return frame
}

func parseFrame(frame []byte) (h header, body []byte, ok bool) {
	if len(frame) < headerBytes || kind(frame[0]) > fullFrame {
		return h, nil, false
	}
	h.kind, h.before = kind(frame[0]), binary.BigEndian.Uint32(frame[1:])
	for i := range h.consumed {
		h.consumed[i] = binary.BigEndian.Uint32(frame[5+4*i:])
	}
	return h, frame[headerBytes:], true
}
