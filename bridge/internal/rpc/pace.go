package rpc

import (
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/cores"
)

const (
	// pollTime is how long a reader polls before it sleeps. Waking it would cost more than a small call does.
	pollTime = 100 * time.Microsecond
	// backToBack is how soon after a message from the worker the next to it must follow, for polling to pay.
	backToBack = 50 * time.Microsecond
	// longestPause is how many messages go without polling after polls have kept failing, or cores were short.
	longestPause = 127
	// After so many answers in a row that each took less than quickAnswer, the next is expected to as well.
	quickAnswer, quickStreak = 500 * time.Microsecond, 4
)

// busy counts the workers of this program that have a call in progress.
var busy atomic.Int64

var epoch = time.Now()

// A pace decides whether the two sides poll for each other's next message. That
// pays only while calls come back to back, and each side has a core of its own.
type pace struct {
	// The reader looks at these two without the lock.
	eager atomic.Bool // polling pays
	brisk atomic.Bool // the next message is expected soon

	sent, heard time.Duration // when the last message went, and when the last read ended
	streak      int           // of quick answers
	handOver    time.Duration // that it takes to wake a caller who cannot read for itself
	crowded     int           // how many more messages count as sent while cores are short
	counted     bool          // in busy
}

// sending is called before each request, or return of a callback.
func (p *pace) sending(allowed bool) {
	if !p.counted {
		p.counted = true
		busy.Add(1)
	}
	if float64(2*busy.Load()) > cores.Usable() {
		p.crowded = longestPause
	} else if p.crowded > 0 {
		p.crowded--
	}
	p.sent = time.Since(epoch)
	p.eager.Store(allowed && p.crowded == 0 && p.sent-p.heard < backToBack+p.handOver)
	p.brisk.Store(p.streak >= quickStreak)
}

// received is called after each read, with how many calls are still in progress.
func (p *pace) received(pending int) {
	began := max(p.sent, p.heard)
	if p.heard, p.streak = time.Since(epoch), min(p.streak+1, quickStreak); p.heard-began > quickAnswer {
		p.streak = 0
	}
	p.brisk.Store(p.streak >= quickStreak && pending > 0)
	p.settle(pending)
}

func (p *pace) settle(pending int) {
	if pending == 0 && p.counted {
		p.counted = false
		busy.Add(-1)
	}
}
