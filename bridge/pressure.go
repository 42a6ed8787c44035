package bridge

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	pressureInterval = 20 * time.Millisecond
	// pressureStep is the least growth of a worker that is worth a collection.
	pressureStep = 256 << 20
)

// pressure runs Go's collector on a worker's behalf. An Object is a few bytes
// to Go however large it is in Python, so thousands could be dropped before the
// collector saw a reason to look.
type pressure struct {
	open atomic.Int64 // Objects that were made and not closed
	next atomic.Int64 // when to look again

	mu     sync.Mutex // held during a look and its collection
	opened int64      // open, at the last collection
	floor  int64      // the worker's least memory since then
}

// opened notes a new Object. Only a worker that shares memory is known to be on this machine.
func (l *link) opened() {
	p := &l.pressure
	open, now := p.open.Add(1), time.Since(epoch)
	if l.arena == nil || int64(now) < p.next.Load() || !p.mu.TryLock() {
		return
	}
	p.next.Store(int64(now + pressureInterval))
	go func() {
		defer p.mu.Unlock()
		memory := resident(l.info.PID)
		if p.floor == 0 || memory < p.floor {
			p.floor = memory
		}
		if open > p.opened+1 && memory > p.floor+max(p.floor/4, pressureStep) {
			p.opened, p.floor = open, memory
			runtime.GC()
		}
	}()
}

var epoch = time.Now()

func resident(pid int) int64 {
	var pages int64
	statm, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	_, _ = fmt.Sscan(string(statm), new(int64), &pages)
	return pages * int64(os.Getpagesize())
}
