package frame

import (
	"sync"
	"time"
)

// lapse is how long a baton may lie. It lies for at most twice that.
const lapse = time.Millisecond

// A Baton is the right to use a [Reader]. Its holder may put it down to do
// something short, and take it up again, at no cost. That saves waking another
// thread for each frame. If it lies for long, a new goroutine takes it.
type Baton struct {
	read func()

	mu      sync.Mutex
	lying   bool
	moved   bool // it was put down since the timer was set
	watched bool
	timer   *time.Timer
}

// NewBaton returns a baton that the caller holds. read is run by the goroutine
// that finds it lying, which then holds it.
func NewBaton(read func()) *Baton {
	b := &Baton{read: read}
	b.timer = time.AfterFunc(time.Hour, b.check)
	b.timer.Stop()
	return b
}

// Take takes the baton if nobody holds it.
func (b *Baton) Take() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	taken := b.lying
	b.lying = false
	return taken
}

// Leave puts the baton down.
func (b *Baton) Leave() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lying, b.moved = true, b.watched
	if !b.watched {
		b.watched = true
		b.timer.Reset(lapse)
	}
}

func (b *Baton) check() {
	b.mu.Lock()
	forgotten := b.lying && !b.moved
	if b.watched, b.moved = b.moved, false; b.watched {
		b.timer.Reset(lapse)
	} else {
		b.lying = false
	}
	b.mu.Unlock()
	if forgotten {
		b.read()
	}
}
