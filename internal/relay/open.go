package relay

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/goccy/go-json"
	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/tnkbridge/tnkbridge/worker"
)

const (
	// firstPatience is how long the first opening waits for an answer. Each silence doubles it.
	firstPatience = time.Second
	// The pause between openings that found no worker doubles between these.
	shortestPause, longestPause = 5 * time.Millisecond, 250 * time.Millisecond
)

var (
	errNoResponders = errors.New("every worker is taken, or no host serves it")
	errFull         = errors.New("every worker is taken")
	errSilence      = errors.New("no host answered")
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
	deadline, patience := time.Now().Add(c.Wait), firstPatience
	for pause := shortestPause; ; pause = min(2*pause, longestPause) {
		r, err := c.ask(ctx, config, min(patience, max(time.Until(deadline), firstPatience)))
		switch {
		case errors.Is(err, errSilence):
			patience *= 2
		case !errors.Is(err, errNoResponders) && !errors.Is(err, errFull):
			return r, err
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("no worker within %v: %w", c.Wait, err)
		}
		select {
		case <-time.After(pause/2 + rand.N(pause/2)):
		case <-ctx.Done():
			return nil, fmt.Errorf("%w: %w", err, ctx.Err())
		}
	}
}

// ask sends one opening. Each names a new session, so a late answer to one cannot be taken for another's.
func (c Client) ask(ctx context.Context, config worker.Config, patience time.Duration) (*Remote, error) {
	session, earlier := uuid.NewString(), c.Conn.LastError()
	from := subject(c.Pool, c.Name, session+".down")
	s := newStream(c.Conn, "host", subject(c.Pool, c.Name, session+".up"))
	welcomed := make(chan []byte, 1)
	if err := s.listen(from, func(k kind, body []byte) {
		if k == welcomeFrame && len(welcomed) == 0 {
			welcomed <- body
		}
	}); err != nil {
		return nil, err
	}
	// The reply subject is for the server alone, which says there if nobody is subscribed.
	request, _ := json.Marshal(opening{version, session})
	if err := c.Conn.PublishRequest(subject(c.Pool, c.Name, "open"), from, request); err != nil {
		s.end(err)
	}
	select {
	case body := <-welcomed:
		w, err := readWelcome(body, config.Features)
		if err == nil {
			return newRemote(s, w, config), nil
		}
		s.end(err)
	case <-s.done:
	case <-ctx.Done():
		s.end(ctx.Err())
	case <-time.After(patience):
		s.end(c.explainSilence(earlier))
	}
	s.wait()
	return nil, s.err
}

// explainSilence looks for a refusal, which NATS reports to the connection and not to the sender.
func (c Client) explainSilence(earlier error) error {
	last := c.Conn.LastError()
	isOurs := errors.Is(last, nats.ErrPermissionViolation) && strings.Contains(last.Error(), subject(c.Pool, c.Name, ""))
	switch {
	case isOurs && last != earlier: //nolint:errorlint // each refusal is a new value
		return last
	case !c.Conn.IsConnected():
		return fmt.Errorf("%w: the connection to NATS is %v", errSilence, c.Conn.Status())
	}
	return errSilence
}

func readWelcome(body []byte, features []string) (w welcome, _ error) {
	if err := json.Unmarshal(body, &w); err != nil || w.Lease < ShortestLease {
		return w, fmt.Errorf("the host's welcome is malformed: %.200q", body)
	}
	for _, feature := range features {
		if feature != "shared_memory" && !slices.Contains(w.Worker.Features, feature) {
			return w, fmt.Errorf("the host's worker lacks the feature %q: upgrade tnkbridge there", feature)
		}
	}
	return w, nil
}
