//go:build linux && (amd64 || arm64)

package sandbox

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
)

const (
	// watchInterval is how often memory is measured.
	watchInterval = 100 * time.Millisecond
	// recountInterval keeps a worker at its limit from having the program count without a pause.
	recountInterval = 5 * time.Millisecond
	// cloneTime is how long a thread that was allowed to clone may take to do so.
	cloneTime = time.Second
)

// A cell is one worker with its children, which are one process group.
type cell struct {
	*confinement
	folder string
	rules  *os.File
	group  int

	counting sync.Mutex
	tasks    int // no fewer than its processes and threads, once they have been counted
	counted  time.Time
	cloning  map[int]time.Time // threads that were allowed to, and when
	spawned  bool              // whether it has ever had a second process
	ended    bool
	reason   error // why it was killed
}

func (c *confinement) NewCell() (forkserver.Cell, error) {
	folder, err := temporaryFolder(c.root)
	if err != nil {
		return nil, err
	}
	rules, err := ruleset(c.grants, folder)
	if err != nil {
		removeAll(folder)
		return nil, fmt.Errorf("sandbox: %w", err)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.nascent = &cell{confinement: c, folder: folder, rules: rules, tasks: 1}
	return c.nascent, nil
}

func (c *cell) Rules() (ruleset *os.File, folder string) { return c.rules, c.folder }

// Close kills what is left of the group, and returns once none of it can run.
func (c *cell) Close() error {
	c.mu.Lock()
	if c.nascent == c {
		c.nascent = nil
	}
	delete(c.cells, c.group)
	c.mu.Unlock()
	c.rules.Close()

	c.counting.Lock()
	defer c.counting.Unlock()
	if c.ended = true; c.group != 0 {
		_ = unix.Kill(-c.group, unix.SIGKILL)
		for start := time.Now(); c.spawned && slices.ContainsFunc(members(c.group), isAlive) && time.Since(start) < 5*time.Second; {
			time.Sleep(time.Millisecond)
		}
	}
	c.background.Go(func() { removeAll(c.folder) })
	return c.reason
}

// clone allows another process or thread if there is room. RLIMIT_NPROC would not
// do: it counts all that the user runs, and does not bind root.
func (c *cell) clone(n *notice, thread bool) {
	c.counting.Lock()
	defer c.counting.Unlock()
	delete(c.cloning, int(n.thread))
	if c.tasks >= c.Processes && !c.ended {
		time.Sleep(recountInterval - time.Since(c.counted))
		c.recount()
	}
	if c.tasks >= c.Processes || c.ended {
		c.answer(n, unix.EAGAIN)
		return
	}
	if c.cloning == nil {
		c.cloning = map[int]time.Time{}
	}
	c.tasks, c.spawned, c.cloning[int(n.thread)] = c.tasks+1, c.spawned || !thread, time.Now()
	c.answer(n, proceed)
}

func (c *cell) recount() {
	// A thread that has gone to sleep since has its child already, which the count below then finds.
	maps.DeleteFunc(c.cloning, func(thread int, allowed time.Time) bool {
		return time.Since(allowed) > cloneTime || !isBusy(thread)
	})
	c.tasks, c.counted = len(c.cloning), time.Now()
	for _, pid := range c.processes() {
		c.tasks += threads(pid)
	}
}

// processes returns those of the group. The caller holds counting.
func (c *cell) processes() []int {
	if c.spawned {
		return members(c.group)
	}
	return []int{c.group}
}

// watchMemory kills a worker whose processes together pass the limit, which RLIMIT_DATA keeps only for each.
func (c *confinement) watchMemory() {
	for tick := time.Tick(watchInterval); ; {
		select {
		case <-tick:
		case <-c.closed:
			return
		}
		c.mu.Lock()
		cells := slices.Collect(maps.Values(c.cells))
		c.mu.Unlock()
		for _, cell := range cells {
			if cell != c.parent { // which runs no script
				cell.checkMemory()
			}
		}
	}
}

func (c *cell) checkMemory() {
	c.counting.Lock()
	defer c.counting.Unlock()
	processes := c.processes()
	for _, measure := range []func(int) int64{resident, proportional} { // the first is cheap, and never less
		var total int64
		for _, pid := range processes {
			total += measure(pid)
		}
		if total <= c.Memory || c.ended {
			return
		}
	}
	c.reason = fmt.Errorf("the sandbox's limit of %d bytes of memory was passed", c.Memory)
	_ = unix.Kill(-c.group, unix.SIGKILL)
}
