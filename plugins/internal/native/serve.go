package native

import (
	"errors"
	"math"
	"os"
	"strconv"
	"syscall"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
)

// childName stands in place of the program's name when it is started as a [Child].
const childName = "tnkbridge-plugin-host"

// A child never reaches main. Go runs init on the main thread, so that is the library's thread.
func init() {
	if len(os.Args) != 4 || os.Args[0] != childName {
		return
	}
	var files [3]*os.File
	for i := range files {
		descriptor, _ := strconv.Atoi(os.Args[1+i])
		files[i] = inherit(uintptr(descriptor))
	}
	requests, replies, lifeline := files[0], files[1], files[2]
	go func() {
		_, _ = lifeline.Read(make([]byte, 1)) // returns when the host is gone, even if a call hangs
		os.Exit(1)
	}()
	resetCrashSignals()
	s := server{}
	for p := newPipe(requests, replies); ; {
		request, err := p.receive(math.MaxUint32)
		if err != nil || p.send(s.answer(request)) != nil {
			syscall.Exit(0) // without the exit hooks of a program that never began
		}
	}
}

// A server is a child's side of the pipe.
type server struct{ Module }

func (s *server) answer(request frame) frame {
	reply, w := frame{op: opDone}, request.words
	var err error
	switch request.op {
	case opLoad:
		s.Module, err = Load(string(request.payload))
	case opBind:
		var b Binding
		b, err = s.Bind(string(request.payload))
		reply.words = [4]uint32{b.Slot, uint32(b.ABI)}
	case opInit:
		err = s.Init()
	case opResolve:
		reply.words[0], err = s.Resolve(w[0], string(request.payload))
	case opInvoke:
		var code bid.Code
		code, reply.payload, err = s.Invoke(Target{w[0], w[1], w[2], w[3]}, request.payload)
		reply.words[0] = uint32(code)
	case opShutdown:
		err = s.Shutdown()
	}
	if err == nil {
		return reply
	}
	reply = frame{op: opFailed, payload: []byte(err.Error())}
	if code := bid.OK; errors.As(err, &code) {
		reply.words[0] = uint32(code)
	} else if errors.Is(err, ErrABI) {
		reply.op = opABIError
	}
	return reply
}
