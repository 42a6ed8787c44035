//go:build linux || darwin

package inprocess

import (
	"os/signal"
	"sync"
	"syscall"
	"time"
)

// guardInterval is how soon a handler is mended that a call which is still running has installed.
const guardInterval = 50 * time.Millisecond

// noFaultHandler runs in a new interpreter. That handler would take Go's nil dereferences
// for crashes, and so many programs enable it that it cannot wait for the guard.
const noFaultHandler = "import faulthandler\nfaulthandler.enable = lambda file=None, all_threads=True, **more: None\n"

const (
	lastSignal   = 31
	ignoreAction = 1 // SIG_IGN
)

// A signalGuard undoes what C code in the interpreter does to the program's signal handlers.
// Nothing can stop such code, and a handler that is not written for Go crashes the program.
type signalGuard struct {
	mu       sync.Mutex
	gos      action                 // Go has one handler for all signals
	before   [lastSignal + 1]action // Python started
	accepted [lastSignal + 1]action // when the guard last looked
}

// signals returns the guard, which keeps the handlers as they were at its first use.
var signals = sync.OnceValue(func() *signalGuard {
	g := &signalGuard{gos: getAction(syscall.SIGURG)}
	for sig := syscall.Signal(1); sig <= lastSignal; sig++ {
		g.before[sig] = getAction(sig)
	}
	g.accepted = g.before
	return g
})

// during guards while task runs.
func (g *signalGuard) during(task func()) {
	var guarding sync.WaitGroup
	done, ticker := make(chan struct{}), time.NewTicker(guardInterval)
	guarding.Go(func() {
		for {
			select {
			case <-ticker.C:
				g.mend()
			case <-done:
				return
			}
		}
	})
	task()
	ticker.Stop()
	close(done)
	guarding.Wait()
	g.mend()
}

// glance is mend at a price that each call can pay: it looks only at the signals that libraries take most.
func (g *signalGuard) glance() {
	g.mu.Lock()
	changed := false
	for _, sig := range [...]syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGSEGV} {
		changed = changed || getAction(sig) != g.accepted[sig]
	}
	g.mu.Unlock()
	if changed {
		g.mend()
	}
}

func (g *signalGuard) mend() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for sig := syscall.Signal(1); sig <= lastSignal; sig++ {
		if found := getAction(sig); found != g.accepted[sig] {
			if wanted := g.wanted(sig, found); wanted != found {
				setAction(sig, wanted)
			}
			g.accepted[sig] = getAction(sig)
		}
	}
}

// wanted allows for package os/signal, which changes actions too.
func (g *signalGuard) wanted(sig syscall.Signal, found action) action {
	switch before := g.before[sig]; {
	case found.handler == g.gos.handler:
		return g.gos
	case found.handler > ignoreAction && mayStay(sig, found):
		found.flags |= onStackFlag // a goroutine's stack has no room for C
		return found
	case signal.Ignored(sig):
		return action{handler: ignoreAction}
	case before.handler > ignoreAction || found.handler == before.handler:
		return before
	}
	return g.gos // which does what the signal did before, unless the program has asked for it since
}

// mayStay reports whether a handler is one that a runtime such as a JVM cannot do without.
func mayStay(sig syscall.Signal, a action) bool {
	switch sig {
	case syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGILL, syscall.SIGTRAP, syscall.SIGUSR2:
		return a.flags&infoFlag != 0 // without the signal's context it could not pass Go's own faults on
	}
	return false
}
