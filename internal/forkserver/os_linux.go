package forkserver

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// unsupported says why this system cannot fork workers, if it cannot.
func unsupported() string {
	self, err := watchExit(os.Getpid())
	if err != nil {
		return fmt.Sprintf("forking needs Linux 5.3 or later: %v", err)
	}
	self.Close()
	return ""
}

func socketPair() (ours *net.UnixConn, theirs *os.File, _ error) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	file, theirs := os.NewFile(uintptr(fds[0]), "forks"), os.NewFile(uintptr(fds[1]), "forks")
	defer file.Close()
	conn, err := net.FileConn(file)
	if err != nil {
		theirs.Close()
		return nil, nil, err
	}
	return conn.(*net.UnixConn), theirs, nil
}

// rights makes the files blocking, as starting a process with them would.
func rights(files []*os.File) []byte {
	if len(files) == 0 {
		return nil
	}
	var fds []int
	for _, file := range files {
		fds = append(fds, int(file.Fd()))
	}
	return unix.UnixRights(fds...)
}

// watchExit returns a file for awaitExit, which can wait for a process that is not this program's child.
func watchExit(pid int) (*os.File, error) {
	fd, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		return nil, os.NewSyscallError("pidfd_open", err)
	}
	_ = unix.SetNonblock(fd, true)
	return os.NewFile(uintptr(fd), "pidfd"), nil
}

func awaitExit(exit *os.File) {
	defer exit.Close()
	if raw, err := exit.SyscallConn(); err == nil {
		_ = raw.Read(func(fd uintptr) bool {
			polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
			for {
				if n, err := unix.Poll(polled, 0); err != unix.EINTR {
					return n > 0
				}
			}
		})
	}
}

// hazardIn says what a process holds that a fork of it could not use. The process
// has forked once, at which libraries that can, such as OpenBLAS, stop their threads.
func hazardIn(pid int) string {
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	for _, file := range files {
		if path, _ := os.Readlink(file); strings.HasPrefix(path, "/dev/nvidia") || path == "/dev/kfd" {
			return "the imports opened a GPU, " + path
		}
	}
	for try := 0; ; try++ {
		threads, err := otherThreads(pid)
		switch {
		case err != nil:
			return fmt.Sprint("its threads cannot be counted: ", err)
		case len(threads) == 0:
			return ""
		case try == 10:
			return "the imports left threads running: " + strings.Join(threads, ", ")
		}
		time.Sleep(10 * time.Millisecond) // one that has been joined is listed for a moment longer
	}
}

func otherThreads(pid int) (names []string, _ error) {
	folder := fmt.Sprintf("/proc/%d/task/", pid)
	tasks, err := os.ReadDir(folder)
	for _, task := range tasks {
		text, err := os.ReadFile(folder + task.Name() + "/comm")
		// jemalloc, which pyarrow and polars bring, takes its locks around a fork and does without its thread afterwards.
		if name := strings.TrimSpace(string(text)); err == nil && task.Name() != fmt.Sprint(pid) && name != "jemalloc_bg_thd" {
			names = append(names, name)
		}
	}
	return names, err
}
