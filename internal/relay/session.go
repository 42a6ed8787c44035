package relay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/goccy/go-json"

	"github.com/tnkbridge/tnkbridge/worker"
)

// stopTime is what a worker gets for its finally blocks and atexit hooks when the host ends it.
const stopTime = 2 * time.Second

// A hosted is a worker whose output goes to its session, once it has one.
type hosted struct {
	*worker.Process
	session atomic.Pointer[stream]
}

type hostedOutput struct {
	*hosted
	lane   kind
	before io.Writer
}

func (o hostedOutput) Write(data []byte) (int, error) {
	if s := o.session.Load(); s != nil {
		return s.lanes[o.lane].Write(data)
	}
	return cmp.Or(o.before, io.Discard).Write(data)
}

func startHosted(ctx context.Context, config worker.Config) (_ *hosted, err error) {
	w := &hosted{}
	config.Env = append(slices.Clip(config.Env), fmt.Sprint("TNKWORKER_SPIN=", workerSpinTime.Microseconds()))
	config.Stdout, config.Stderr = hostedOutput{w, stdoutFrame, config.Stdout}, hostedOutput{w, stderrFrame, config.Stderr}
	w.Process, err = worker.Start(ctx, config)
	return w, err
}

// serve relays between a worker and its client until either ends, or ctx does.
func (h Host) serve(ctx context.Context, w *hosted, c claim) {
	log := h.Log.With("client", c.client, "pid", w.Info().PID)
	s := newStream(h.Conn, "client", subject(h.Pool, c.client, c.Session+".down"))
	if err := s.listen(subject(h.Pool, c.client, c.Session+".up"), func(k kind, _ []byte) {
		if k == nudgeFrame {
			w.Nudge()
		}
	}); err != nil {
		log.Error("cannot open a session", "error", err)
		return
	}
	greeting, _ := json.Marshal(welcome{h.Lease, w.Info()})
	_ = s.send(welcomeFrame, greeting) // a failure ends the stream
	w.session.Store(s)
	log.Info("session opened")
	if 0 < c.Patience && c.Patience < h.Lease/2 {
		// The opening may have been held up for longer than its client waited.
		defer time.AfterFunc(2*c.Patience, func() {
			if !s.met.Load() {
				s.end(errGone)
			}
		}).Stop()
	}

	defer context.AfterFunc(ctx, func() { s.end(errors.New("the host has shut down")) })()
	var pumps sync.WaitGroup
	p := &pump{worker: w.Process, stream: s, asked: make(chan struct{}, 1)}
	pumps.Go(p.passRequests)
	pumps.Go(p.passReplies)
	s.keepLease(h.Lease)
	if errors.As(s.err, new(endedError)) {
		w.Kill()
	}
	_ = w.Stop(stopTime)
	pumps.Wait()
	s.wait()
	reason, _, _ := strings.Cut(s.err.Error(), "; its last output") // which is the client's to see
	log.Info("session ended", "reason", reason)
}
