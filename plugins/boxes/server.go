package boxes

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// acceptTimeout is how long accept waits before it returns void.
const acceptTimeout = 5 * time.Second

var errNotStarted = errors.New("the server is not started")

// A server hands each request to accept, and answers with what that is given to respond with.
type server struct {
	http     *http.Server // nil unless it is started
	listener net.Listener
	requests chan *request
	stopped  chan struct{}
}

type request struct {
	path  string
	body  []byte
	reply chan<- *response // nil once it is answered
	gone  <-chan struct{}  // closes when nobody waits for the answer
}

// start listens on the loopback address only. Port 0 is any free one.
func (s *server) start(port uint16) error {
	if s.http != nil {
		return fmt.Errorf("the server is already started, on %s", s.listener.Addr())
	}
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return err
	}
	run := server{listener: listener, requests: make(chan *request), stopped: make(chan struct{})}
	run.http = &http.Server{Handler: http.HandlerFunc(run.handle), ReadHeaderTimeout: exchangeTimeout}
	*s = run
	go func() { _ = run.http.Serve(listener) }()
	return nil
}

func (s *server) port() (int32, error) {
	if s.http == nil {
		return 0, errNotStarted
	}
	return int32(s.listener.Addr().(*net.TCPAddr).Port), nil
}

func (s *server) handle(w http.ResponseWriter, r *http.Request) {
	body, err := readValue(r.Body)
	if err != nil {
		status := http.StatusBadRequest
		if errors.Is(err, tnkvalue.ErrTooLarge) {
			status = http.StatusRequestEntityTooLarge
		}
		http.Error(w, err.Error(), status)
		return
	}
	reply := make(chan *response, 1)
	offered := &request{path: r.RequestURI, body: body, reply: reply, gone: r.Context().Done()}
	var answer *response
	for queue := s.requests; answer == nil; {
		select {
		case queue <- offered:
			queue = nil
		case answer = <-reply:
		case <-s.stopped:
			if len(reply) == 0 {
				answer = &response{status: http.StatusServiceUnavailable}
			}
		case <-r.Context().Done():
			return
		}
	}
	maps.Copy(w.Header(), answer.header)
	w.Header().Del("Content-Length") // that of a received response is stale once more is written
	w.WriteHeader(answer.status)
	_, _ = w.Write(answer.body)
}

func (s *server) accept() (*request, error) {
	if s.http == nil {
		return nil, errNotStarted
	}
	select {
	case r := <-s.requests:
		return r, nil
	case <-time.After(acceptTimeout):
		return nil, nil
	}
}

// Close stops the server, once the answers that it has are sent.
func (s *server) Close() error {
	if s.http == nil {
		return nil
	}
	close(s.stopped)
	ctx, cancel := context.WithTimeout(context.Background(), lingerTime)
	defer cancel()
	_ = s.http.Shutdown(ctx)
	err := s.http.Close()
	_ = s.listener.Close() // in case Serve has not begun
	*s = server{}
	return err
}

func (r *request) respond(with *response) error {
	if _, err := with.readBody(); err != nil {
		return err
	}
	select {
	case <-r.gone:
		return errors.New("the request is over: it has its answer, or its client or server is gone")
	default:
	}
	if !r.answer(&response{status: with.status, header: with.header.Clone(), body: slices.Clone(with.body)}) {
		return errors.New("the request is over: it has its answer, or no client sent it")
	}
	return nil
}

func (r *request) answer(with *response) bool {
	if r.reply == nil {
		return false
	}
	r.reply <- with
	r.reply = nil
	return true
}

// Close answers a request that the program has let go of.
func (r *request) Close() error {
	r.answer(&response{status: http.StatusInternalServerError})
	return nil
}
