//go:build linux && (amd64 || arm64)

package sandbox

import (
	"bytes"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// members returns the processes of a group.
func members(group int) (pids []int) {
	for _, pid := range numbersIn("/proc") {
		if its, err := unix.Getpgid(pid); err == nil && its == group {
			pids = append(pids, pid)
		}
	}
	return pids
}

func numbersIn(folder string) (numbers []int) {
	dir, err := os.Open(folder)
	if err != nil {
		return nil
	}
	defer dir.Close()
	names, _ := dir.Readdirnames(0)
	for _, name := range names {
		if number, err := strconv.Atoi(name); err == nil {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func threads(pid int) int {
	var stat unix.Stat_t
	if unix.Stat(fmt.Sprintf("/proc/%d/task", pid), &stat) != nil {
		return 0
	}
	return int(stat.Nlink) - 2
}

// state returns the letter that ps shows, or 0 if the thread has gone.
func state(thread int) byte {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", thread))
	if at := bytes.LastIndexByte(text, ')') + 2; at > 1 && at < len(text) {
		return text[at]
	}
	return 0
}

func isBusy(thread int) bool {
	s := state(thread)
	return s == 'R' || s == 'D'
}

func isAlive(pid int) bool {
	s := state(pid)
	return s != 0 && (s != 'Z' || threads(pid) > 1)
}

// resident returns the bytes that a process has in memory.
func resident(pid int) int64 { return size(pid, "status", "\nVmRSS:") << 10 }

// proportional is like resident, but divides a page among the processes that share it.
func proportional(pid int) int64 {
	if shared := size(pid, "smaps_rollup", "\nPss:"); shared > 0 {
		return shared << 10
	}
	return resident(pid)
}

// size reads a figure from any thread that has it. The first has none once it has ended.
func size(pid int, file, label string) (kilobytes int64) {
	for _, thread := range numbersIn(fmt.Sprintf("/proc/%d/task", pid)) {
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/%s", pid, thread, file))
		if _, rest, found := bytes.Cut(text, []byte(label)); found {
			_, _ = fmt.Sscan(string(rest), &kilobytes)
			break
		}
	}
	return kilobytes
}
