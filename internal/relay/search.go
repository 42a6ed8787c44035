package relay

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/goccy/go-json"
	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/worker"
)

const (
	// The pause between openings that found no worker doubles between these.
	shortestPause, longestPause = 5 * time.Millisecond, 250 * time.Millisecond
	// rollCallDelay is how long an opening goes unanswered before the roll is called.
	rollCallDelay = 100 * time.Millisecond
	// mostHosts is how many answers to a roll call are kept.
	mostHosts = 64
)

// A Client opens sessions on a pool.
type Client struct {
	Conn       *nats.Conn
	Pool, Name string
	Wait       time.Duration // for a free worker
}

// Open gets a worker from any host that has one. Only Features, Stdout and Stderr
// of config apply. ctx bounds the opening only.
func (c Client) Open(ctx context.Context, config worker.Config) (*Remote, error) {
	if err := errors.Join(CheckName("pool's name", c.Pool), CheckName("client's name", c.Name)); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	s := &search{
		Client: c, config: config, deadline: time.Now().Add(c.Wait), hosts: make(chan string, mostHosts),
		group: route{patience: firstPatience}, direct: route{patience: firstPatience},
	}
	defer s.end()
	defer cancel()
	return s.run(ctx)
}

// A search is one client's wait for a worker.
//
// It asks the queue group, where the server may pick a worker of a host that has
// died unnoticed. So while an opening is overdue it calls the roll, which only live
// hosts answer and which takes no worker, and asks one of those hosts directly.
type search struct {
	Client
	config   worker.Config
	deadline time.Time

	group, direct route
	roll          *nats.Subscription // nil until the roll is called
	rollCall      []byte
	hosts         chan string // that have answered it
}

// A route has at most one opening under way.
type route struct {
	outcome  chan outcome // nil if there is none
	patience time.Duration
	doubtful bool // whether the link to NATS may be what was silent
}

type outcome struct {
	remote *Remote
	err    error
}

func (s *search) run(ctx context.Context) (*Remote, error) {
	again, pause := time.After(0), shortestPause
	var overdue <-chan time.Time
	for cause := errSilence; ; {
		var got outcome
		hosts := s.hosts
		if s.direct.outcome != nil || time.Now().After(s.deadline) && s.group.outcome == nil {
			hosts = nil
		}
		select {
		case <-again:
			s.start(ctx, &s.group, "open")
			overdue = time.After(rollCallDelay)
			continue
		case <-overdue:
			s.callRoll()
			overdue = time.After(longestPause)
			continue
		case host := <-hosts:
			s.start(ctx, &s.direct, host+".up")
			continue
		case got = <-s.direct.outcome:
			s.direct.settle(got.err)
		case got = <-s.group.outcome:
			s.group.settle(got.err)
			if overdue = nil; time.Now().Before(s.deadline) {
				again, pause = time.After(pause/2+rand.N(pause/2)), min(2*pause, longestPause)
			}
		case <-ctx.Done():
			return nil, fmt.Errorf("%w: %w", cause, ctx.Err())
		}
		if cause = got.err; !isPassing(cause) {
			return got.remote, cause
		}
		if time.Now().After(s.deadline) && s.group.outcome == nil && s.direct.outcome == nil {
			err := fmt.Errorf("no worker within %v: %w", s.Wait, cause)
			if errors.Is(cause, errUnreachable) {
				return nil, err
			}
			return nil, backend.Full(err) // silence too, which is a full pool that lists dead workers
		}
	}
}

func isPassing(err error) bool {
	return errors.Is(err, errSilence) || errors.Is(err, errUnreachable) || errors.Is(err, errNoResponders) || errors.Is(err, errFull)
}

func (s *search) start(ctx context.Context, r *route, to string) {
	done, doubtful := make(chan outcome, 1), r.doubtful
	patience := min(r.patience, max(time.Until(s.deadline), firstPatience))
	r.outcome = done
	go func() {
		got := outcome{err: s.reach(ctx, doubtful, patience)}
		if got.err == nil {
			got.remote, got.err = s.ask(ctx, to, s.config, patience)
		}
		done <- got
	}()
}

func (r *route) settle(err error) {
	r.outcome, r.doubtful = nil, errors.Is(err, errSilence) || errors.Is(err, errUnreachable)
	if errors.Is(err, errSilence) {
		r.patience *= 2
	}
}

// callRoll ignores errors, since an opening meets them too.
func (s *search) callRoll() {
	if s.direct.outcome != nil || !s.Conn.IsConnected() {
		return
	}
	if s.roll == nil {
		id := uuid.NewString()
		sub, err := s.Conn.Subscribe(subject(s.Pool, s.Name, id+".down"), s.hear)
		if err != nil {
			return
		}
		s.roll = sub
		s.rollCall, _ = json.Marshal(opening{Version: version, Session: id})
	}
	_ = s.Conn.PublishRequest(subject(s.Pool, s.Name, everyHost+".up"), s.roll.Subject, s.rollCall)
}

func (s *search) hear(answer *nats.Msg) {
	if token.Match(answer.Data) {
		select {
		case s.hosts <- string(answer.Data):
		default:
		}
	}
}

// end gives back what an opening that lost the race has got. The openings' context must have ended.
func (s *search) end() {
	if s.roll != nil {
		_ = s.roll.Unsubscribe()
	}
	for _, r := range []route{s.group, s.direct} {
		if r.outcome == nil {
			continue
		}
		if spare := (<-r.outcome).remote; spare != nil {
			spare.Kill()
		}
	}
}
