package native

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// pollFor is how long either side of a hand-over polls before it sleeps. Waking
// a thread costs some hundred times as much as a small call.
const pollFor = 20 * time.Microsecond

// ErrStopped means that a thread takes no more jobs.
var ErrStopped = errors.New("thread stopped")

// A Thread runs the jobs of one library, in order.
type Thread struct {
	pinned  bool
	polls   bool
	wake    chan struct{}
	waiting atomic.Int32   // len(queue)
	holder  atomic.Uintptr // the OS thread's id, during Hold
	overdue atomic.Bool    // someone has given up on the job that is running

	mu      sync.Mutex
	queue   []*Job
	stopped bool
}

// A Job is work for a [Thread].
type Job struct {
	Run func()
	// Late, if set, follows a Run whose caller has stopped waiting for it.
	Late func()

	state atomic.Int32
	done  chan struct{}
}

// The states of a job.
const (
	queued = iota
	running
	finished
	abandoned
)

// NewThread starts a thread. If pinned, every job runs on the same OS thread.
func NewThread(pinned bool) *Thread {
	t := &Thread{pinned: pinned, polls: pinned && runtime.GOMAXPROCS(0) > 1, wake: make(chan struct{}, 1)}
	go func() {
		if pinned {
			runtime.LockOSThread()
		}
		t.serve()
	}()
	return t
}

func (t *Thread) serve() {
	var current *Job
	defer func() {
		// A job has called runtime.Goexit, as a failing test does. The goroutine
		// cannot go back, but it need not end and take the OS thread with it.
		if current != nil {
			if p := recover(); p != nil {
				panic(p)
			}
			t.finish(current)
			t.serve()
		}
	}()
	for current = t.next(); current != nil; current = t.next() {
		if current.state.CompareAndSwap(queued, running) {
			current.Run()
			t.finish(current)
		}
	}
}

func (t *Thread) finish(j *Job) {
	if !j.state.CompareAndSwap(running, finished) && j.Late != nil {
		t.Hold(j.Late)
	}
	if t.overdue.Load() {
		t.overdue.Store(false)
	}
	close(j.done)
}

// next returns nil once the thread is stopped and has nothing left to do.
func (t *Thread) next() *Job {
	t.poll(func() bool { return t.waiting.Load() > 0 })
	for {
		t.mu.Lock()
		if len(t.queue) > 0 {
			j := t.queue[0]
			if t.queue[0] = nil; len(t.queue) == 1 {
				t.queue = t.queue[:0]
			} else {
				t.queue = t.queue[1:]
			}
			t.waiting.Add(-1)
			t.mu.Unlock()
			return j
		}
		stopped := t.stopped
		t.mu.Unlock()
		if stopped {
			return nil
		}
		if t.pinned {
			t.rest()
		} else {
			<-t.wake
		}
	}
}

// rest is where a pinned thread sleeps. It has a name so that a check for leaked
// goroutines can excuse these threads, which are never stopped, and no others.
//
//go:noinline
func (t *Thread) rest() { <-t.wake }

func (t *Thread) poll(ready func() bool) bool {
	for start := time.Now(); t.polls && time.Since(start) < pollFor; {
		for range 64 {
			if ready() {
				return true
			}
		}
	}
	return false
}

func (t *Thread) signal() {
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

// submit queues a job, or runs it if the caller is inside Hold.
func (t *Thread) submit(j *Job) (done bool, err error) {
	if holder := t.holder.Load(); holder != 0 && holder == threadID() {
		j.Run()
		return true, nil
	}
	j.done = make(chan struct{})
	t.mu.Lock()
	if t.stopped {
		t.mu.Unlock()
		return false, ErrStopped
	}
	t.queue = append(t.queue, j)
	t.mu.Unlock()
	t.waiting.Add(1)
	t.signal()
	return t.poll(func() bool { return j.state.Load() == finished }), nil
}

// Do runs a job and waits for it. If ctx ends first, a job that has not begun
// never will, and for one that has, Do returns a channel that closes at its end.
func (t *Thread) Do(ctx context.Context, j *Job) (unfinished <-chan struct{}, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if done, err := t.submit(j); done || err != nil {
		return nil, err
	}
	select {
	case <-j.done:
		return nil, nil
	case <-ctx.Done():
	}
	if j.state.CompareAndSwap(queued, abandoned) {
		return nil, ctx.Err()
	}
	if j.state.CompareAndSwap(running, abandoned) {
		return j.done, ctx.Err()
	}
	return nil, nil
}

// Post has run called in its turn, however long that takes, and reports whether
// it ended within limit. Behind a job that has made one Post give up, others do not wait.
func (t *Thread) Post(limit time.Duration, run func()) bool {
	j := &Job{Run: run}
	if done, err := t.submit(j); done || err != nil || t.overdue.Load() {
		return done
	}
	select {
	case <-j.done:
		return true
	case <-time.After(limit):
		t.overdue.Store(true)
		if j.state.Load() == finished { // just now, so nothing may be left to clear the mark
			t.overdue.Store(false)
			return true
		}
		return false
	}
}

// Hold is for a job to call. The jobs that body gives to this thread run at
// once, where they would otherwise wait for body for ever.
func (t *Thread) Hold(body func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer t.holder.Store(t.holder.Swap(threadID()))
	body()
}

// Stop ends the thread after the jobs that it has.
func (t *Thread) Stop() {
	t.mu.Lock()
	t.stopped = true
	t.mu.Unlock()
	t.signal()
}
