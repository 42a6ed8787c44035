package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/goccy/go-json"
	"github.com/nats-io/nats.go"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
	"github.com/tnkbridge/tnkbridge/worker"
)

const (
	// ShortestLease is the least that a lease may be.
	ShortestLease = 100 * time.Millisecond

	queueGroup = "hosts"
	// retryTime is the pause after a worker has failed to start, or ended unused.
	retryTime = time.Second
)

// A Host offers workers to a pool. Each serves one session and is then replaced,
// so nothing that one client leaves in Python reaches the next.
type Host struct {
	Conn    *nats.Conn
	Pool    string
	Workers int
	// Config starts every worker; no client has a say in it. Its writers get what is printed outside a session.
	Config worker.Config
	// Lease is how long either side of a session may be silent before the other gives it up.
	Lease time.Duration
	Log   *slog.Logger

	free *offers
}

// Serve offers workers until offering ends, and returns once their sessions have
// ended too. Those that are left when serving ends are ended by the host.
func (h Host) Serve(offering, serving context.Context) error {
	if err := CheckName("pool's name", h.Pool); err != nil {
		return err
	}
	if h.Workers < 1 || h.Lease < ShortestLease {
		return fmt.Errorf("a host needs at least 1 worker and a lease of %v, got %d and %v", ShortestLease, h.Workers, h.Lease)
	}
	h.Config.Features = slices.DeleteFunc(slices.Clone(h.Config.Features), func(f string) bool { return f == "shared_memory" })

	forks := forkserver.Of(&h.Config)
	forks.Hold()
	defer forks.Release()

	h.free = &offers{open: map[*offer]bool{}}
	stopAnswering, err := h.answerRollCalls()
	if err != nil {
		return err
	}
	defer stopAnswering()

	offering, stop := context.WithCancel(offering)
	defer stop()
	var slots sync.WaitGroup
	offered := make(chan error, h.Workers)
	for range h.Workers {
		slots.Go(func() {
			first, err := h.offer(offering)
			if offered <- err; err == nil {
				h.keepSlot(offering, serving, first)
			}
		})
	}
	defer slots.Wait()
	err = h.confirm(offered)
	switch {
	case offering.Err() != nil:
		return nil
	case err != nil:
		stop()
		return err
	}
	h.Log.Info("serving", "pool", h.Pool, "workers", h.Workers)
	return nil
}

// confirm waits until every worker has started and the server has accepted its subscription.
func (h Host) confirm(offered <-chan error) error {
	for range h.Workers {
		if err := <-offered; err != nil {
			return err
		}
	}
	if err := h.Conn.Flush(); err != nil {
		return err
	}
	if err := h.Conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return err
	}
	return nil
}

// keepSlot serves with one worker after another, starting with o.
func (h Host) keepSlot(offering, serving context.Context, o *offer) {
	for {
		err := h.await(offering, serving, o)
		for o = nil; o == nil; {
			if offering.Err() != nil {
				return
			}
			if err != nil {
				h.Log.Error("a worker failed outside a session", "error", err)
				select {
				case <-time.After(retryTime):
				case <-offering.Done():
				}
			}
			o, err = h.offer(offering)
		}
	}
}

// An offer is a free worker. Each is a member of the queue group by itself, so
// hosts get sessions in proportion to their room, and a full one gets none.
type offer struct {
	*hosted
	sub *nats.Subscription

	closing sync.Once
	closed  chan struct{}
	taker   *claim // set before closed is closed; nil if the offer was withdrawn
}

// close reports whether the offer was still open.
func (o *offer) close(taker *claim) (first bool) {
	o.closing.Do(func() {
		o.taker, first = taker, true
		close(o.closed)
	})
	return first
}

// A claim is an opening that has been checked.
type claim struct {
	client string
	opening
}

func (h Host) offer(ctx context.Context) (*offer, error) {
	w, err := startHosted(ctx, h.Config)
	if err != nil {
		return nil, err
	}
	o := &offer{hosted: w, closed: make(chan struct{})}
	o.sub, err = h.Conn.QueueSubscribe(subject(h.Pool, "*", "open"), queueGroup, func(m *nats.Msg) { h.consider(m, o.close) })
	if err != nil {
		_ = w.Stop(stopTime)
		return nil, err
	}
	h.free.add(o)
	return o, nil
}

func (h Host) check(message *nats.Msg) (c claim, ok bool) {
	c.client = strings.Split(message.Subject, ".")[2]
	if ok = json.Unmarshal(message.Data, &c.opening) == nil && token.MatchString(c.Session) && token.MatchString(c.client); !ok {
		h.Log.Warn("ignored a malformed opening", "subject", message.Subject)
	}
	return c, ok
}

// consider passes an opening to take, and sends it back to the client if the worker has gone meanwhile.
func (h Host) consider(message *nats.Msg, take func(*claim) bool) {
	c, ok := h.check(message)
	if !ok {
		return
	}
	down := subject(h.Pool, c.client, c.Session+".down")
	switch {
	case c.Version != version:
		_ = h.Conn.Publish(down, fmt.Appendf(header{kind: endFrame}.append(nil),
			"the host speaks version %d of the relay, and the client %d", version, c.Version))
	case !take(&c):
		_ = h.Conn.Publish(down, header{kind: fullFrame}.append(nil))
	}
}

// await serves the offer's session, if it gets one, and stops its worker.
func (h Host) await(offering, serving context.Context, o *offer) (err error) {
	select {
	case <-o.closed:
	case <-o.Done():
		err = o.Err()
	case <-offering.Done():
	}
	h.free.remove(o)
	_ = o.sub.Drain()
	if o.close(nil); o.taker != nil {
		h.serve(serving, o.hosted, *o.taker)
	}
	_ = o.Stop(stopTime)
	return err
}
