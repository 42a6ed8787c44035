package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/goccy/go-json"
	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/tnkbridge/tnkbridge/worker"
)

// firstPatience is how long the first opening waits for an answer. Each silence doubles it.
const firstPatience = time.Second

var (
	errNoResponders = errors.New("every worker is taken, or no host serves it")
	errFull         = errors.New("every worker is taken")
	errSilence      = errors.New("no host answered")
	errUnreachable  = errors.New("NATS is out of reach")
)

// reach returns an error if an opening would only wait in a buffer, to take a worker
// when nobody wants it any more. Given doubt, the server must answer a ping.
func (c Client) reach(ctx context.Context, doubtful bool, patience time.Duration) error {
	switch status := c.Conn.Status(); {
	case status == nats.CLOSED:
		return nats.ErrConnectionClosed
	case status == nats.DRAINING_SUBS || status == nats.DRAINING_PUBS:
		return nats.ErrConnectionDraining
	case status != nats.CONNECTED:
		return fmt.Errorf("%w: the connection is %v", errUnreachable, status)
	case !doubtful:
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if c.Conn.FlushWithContext(ctx) != nil {
		return fmt.Errorf("%w: the server does not answer", errUnreachable)
	}
	return nil
}

// ask sends one opening. Each names a new session, so a late answer to one cannot be taken for another's.
func (c Client) ask(ctx context.Context, to string, config worker.Config, patience time.Duration) (*Remote, error) {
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
	// The reply subject is for the servers alone: see [stream.send].
	request, _ := json.Marshal(opening{version, session, patience})
	if err := c.Conn.PublishRequest(subject(c.Pool, c.Name, to), from, request); err != nil {
		s.end(err)
	}
	select {
	case body := <-welcomed:
		w, err := readWelcome(body, config.Features)
		if err == nil {
			ring(s.beat) // shows the host that the worker is still wanted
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
		if isOptional := feature == "shared_memory" || feature == "frames"; !isOptional && !slices.Contains(w.Worker.Features, feature) {
			return w, fmt.Errorf("the host's worker lacks the feature %q: upgrade tnkbridge there", feature)
		}
	}
	return w, nil
}
