package rpc

import (
	"slices"
	"time"
)

const (
	// releaseDelay is how long a release waits for a request to ride along with.
	releaseDelay = 20 * time.Millisecond
	// releasesPerLine keeps a line below the smallest limit on message size.
	releasesPerLine = 128
	releasesPerCall = 8
)

type release struct{ session, handle string }

type releases struct {
	queue []release
	timer *time.Timer
	armed bool
}

func (r *releases) stop() {
	r.queue = nil
	if r.timer != nil {
		r.timer.Stop()
	}
}

// Release queues the release of a handle. The ids must need no escaping. It
// neither writes nor waits for anything that does, so a cleanup may call it.
func (c *Conn) Release(session, handle string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return
	}
	r := &c.releases
	r.queue = append(r.queue, release{session, handle})
	switch {
	case r.timer == nil:
		r.timer = time.AfterFunc(releaseDelay, c.flushReleases)
	case !r.armed:
		r.timer.Reset(releaseDelay)
	}
	r.armed = true
}

func (c *Conn) flushReleases() {
	c.mu.Lock()
	c.releases.armed = false
	c.queueReleases()
	c.writeAndUnlock()
}

// queueReleases moves the waiting releases to the output. The caller holds mu.
func (c *Conn) queueReleases() {
	queue := c.releases.queue
	for len(queue) > 0 {
		session, most := queue[0].session, min(len(queue), releasesPerLine)
		n := slices.IndexFunc(queue[:most], func(r release) bool { return r.session != session })
		if n < 0 {
			n = most
		}
		start := c.begin()
		out := append(append(c.out.queued, `{"cmd":"release","quiet":true,"session_id":"`...), session...)
		c.out.queued, queue = append(appendHandles(append(out, `","targets":`...), queue[:n]), '}'), queue[n:]
		c.finish(start, 0, 0, &Outgoing{})
	}
	c.releases.queue = c.releases.queue[:0]
}

// canRide reports whether the waiting releases fit in a call frame or a return of the session.
func (r *releases) canRide(session string) bool {
	return len(r.queue) <= releasesPerCall && !slices.ContainsFunc(r.queue, func(r release) bool { return r.session != session })
}

// appendHandles appends the handles, of which there are some, as an array.
func appendHandles(out []byte, releases []release) []byte {
	separator := byte('[')
	for _, r := range releases {
		out, separator = append(append(append(out, separator, '"'), r.handle...), '"'), ','
	}
	return append(out, ']')
}
