package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A meter measures CPU time and memory through /proc. Without that it reads zero.
type meter struct {
	pids     []int
	cpu      time.Duration
	resident int64
	shared   []int64 // of each process
}

func startMeter(pids []int) meter {
	m := meter{pids: pids[:1:1]} // the first is this program, whose children are all the contenders
	for _, pid := range pids[1:] {
		m.pids = append(m.pids, family(pid)...)
	}
	for _, pid := range m.pids {
		_ = os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", pid), []byte("5"), 0) // resets the peak
		m.resident += status(pid, "VmRSS")
		m.shared = append(m.shared, status(pid, "RssShmem"))
		m.cpu += cpuTime(pid)
	}
	return m
}

// read returns the CPU time since the start, and how far each process's memory rose, added
// up. Pages that they share count once.
func (m meter) read() (cpu time.Duration, peak int64) {
	var mostShared int64
	for i, pid := range m.pids {
		shared := max(status(pid, "RssShmem")-m.shared[i], 0)
		mostShared, peak = max(mostShared, shared), peak-shared
		cpu += cpuTime(pid)
		peak += status(pid, "VmHWM")
	}
	return cpu - m.cpu, max(peak+mostShared-m.resident, 0)
}

// threadFiles returns the words of one /proc file for each thread of a process.
func threadFiles(pid int, name string) (files [][]string) {
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/%s", pid, name))
	for _, path := range paths {
		if text, _ := os.ReadFile(path); len(text) > 0 {
			files = append(files, strings.Fields(string(text)))
		}
	}
	return files
}

func family(pid int) []int {
	pids := []int{pid}
	for _, children := range threadFiles(pid, "children") {
		for _, word := range children {
			child, _ := strconv.Atoi(word)
			pids = append(pids, family(child)...)
		}
	}
	return pids
}

func cpuTime(pid int) (total time.Duration) {
	for _, words := range threadFiles(pid, "schedstat") {
		nanoseconds, _ := strconv.ParseInt(words[0], 10, 64)
		total += time.Duration(nanoseconds)
	}
	return total
}

func status(pid int, key string) (size int64) {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := bytes.Cut(text, []byte(key+":"))
	_, _ = fmt.Sscan(string(rest), &size)
	return size << 10
}
