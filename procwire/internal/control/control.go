// Package control is Procwire's control channel: lines of JSON-RPC on the child's stdin and stdout.
package control

import (
	"bytes"
	"encoding/json"
	"io"
)

// The methods of the control channel.
const (
	Init     = "$init"
	Error    = "$error"
	Ping     = "$ping"
	Pong     = "$pong"
	Shutdown = "$shutdown"
)

// longestLine is far above the $init of a child that uses every method id.
const longestLine = 16 << 20

// A Message is one line.
type Message struct {
	JSONRPC string          `json:"jsonrpc"`
	Method  string          `json:"method"`
	Params  json.RawMessage `json:"params,omitempty"`
}

// InitParams say where a child listens and what it serves.
type InitParams struct {
	Pipe    string `json:"pipe"`
	Schema  Schema `json:"schema"`
	Version string `json:"version"`
}

// A Schema lists methods and events by name. Node needs both maps, even if empty.
type Schema struct {
	Methods map[string]Entry `json:"methods"`
	Events  map[string]Entry `json:"events"`
}

// An Entry is a method or an event.
type Entry struct {
	ID       int     `json:"id"`
	Response string  `json:"response,omitempty"`
	Timeout  float64 `json:"timeout,omitempty"` // in milliseconds
}

// ErrorParams say why a child cannot start.
type ErrorParams struct {
	Message string `json:"message"`
}

// Send writes one message, without params if they are nil.
func Send(w io.Writer, method string, params any) (err error) {
	message := Message{JSONRPC: "2.0", Method: method}
	if params != nil {
		if message.Params, err = json.Marshal(params); err != nil {
			return err
		}
	}
	return json.NewEncoder(w).Encode(message)
}

// A Splitter is a writer that picks the messages out of a stream of text. It
// never fails, so that whoever feeds it keeps the peer from blocking.
type Splitter struct {
	Handle func(Message)
	Other  io.Writer // gets the rest

	line     []byte
	overlong bool
}

func (s *Splitter) Write(data []byte) (int, error) {
	for piece := range bytes.Lines(data) {
		s.line = append(s.line, piece...)
		s.overlong = s.overlong || len(s.line) > longestLine
		if ends := piece[len(piece)-1] == '\n'; ends || s.overlong {
			s.Flush()
			s.overlong = !ends
		}
	}
	return len(data), nil
}

// Flush deals with the line so far.
func (s *Splitter) Flush() {
	// What was printed without a newline may stand before a message.
	start := max(bytes.Index(s.line, []byte(`{"jsonrpc"`)), 0)
	var message Message
	if s.overlong || json.Unmarshal(s.line[start:], &message) != nil || message.Method == "" || message.Method[0] != '$' {
		start = len(s.line)
	} else {
		s.Handle(message)
	}
	if start > 0 {
		_, _ = s.Other.Write(s.line[:start])
	}
	s.line = nil
}
