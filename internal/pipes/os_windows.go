package pipes

import (
	"io"
	"os"
)

// A Wire is the pair of pipes to a worker.
type Wire struct{ in, out *os.File }

// NewWire also returns the ends that the worker reads and writes.
func NewWire() (w *Wire, theirIn, theirOut *os.File, err error) {
	w = &Wire{}
	if theirIn, w.out, err = os.Pipe(); err != nil {
		return nil, nil, nil, err
	}
	if w.in, theirOut, err = os.Pipe(); err != nil {
		theirIn.Close()
		w.out.Close()
		return nil, nil, nil, err
	}
	return w, theirIn, theirOut, nil
}

func (w *Wire) Read(buffer []byte) (int, error) {
	if n, _ := w.in.Read(buffer); n > 0 {
		return n, nil
	}
	return 0, io.EOF
}

func (w *Wire) Write(data []byte) (int, error) { return w.out.Write(data) }

// Interrupt ends a write that is waiting.
func (w *Wire) Interrupt() { w.CloseWrite() }

// CloseWrite ends the worker's input.
func (w *Wire) CloseWrite() { w.out.Close() }

// Close frees both pipes.
func (w *Wire) Close() {
	w.out.Close()
	w.in.Close()
}
