//go:build linux && (amd64 || arm64)

package sandbox

import (
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/sys/unix"
)

// What the filter does with a system call.
const (
	allow = unix.SECCOMP_RET_ALLOW
	ask   = unix.SECCOMP_RET_USER_NOTIF // the supervisor
	fail  = unix.SECCOMP_RET_ERRNO      // with the error that is added
	deny  = fail | uint32(unix.EPERM)
)

var machine = map[string]*arch.Info{"amd64": arch.X86_64, "arm64": arch.AARCH64}[runtime.GOARCH]

// harmless are the calls that touch only the process itself, or only what Landlock guards.
const harmless = `
	read write futex poll ppoll sched_yield readv writev pread64 pwrite64 preadv pwritev preadv2 pwritev2
	close close_range dup dup2 dup3 pipe pipe2 lseek sendfile splice copy_file_range fadvise64 readahead
	fsync fdatasync sync_file_range flock ftruncate truncate fallocate
	stat lstat fstat fstatat newfstatat statx statfs fstatfs access faccessat faccessat2 readlink readlinkat
	getdents getdents64 getcwd chdir fchdir umask mkdir mkdirat rmdir unlink unlinkat
	rename renameat renameat2 link linkat symlink symlinkat
	select pselect6 epoll_create epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 eventfd eventfd2
	sendto recvfrom sendmsg recvmsg sendmmsg recvmmsg shutdown getsockname getpeername getsockopt setsockopt
	brk munmap mremap mprotect madvise msync mincore mlock munlock membarrier mbind get_mempolicy set_mempolicy
	execve execveat exit exit_group wait4 waitid set_tid_address set_robust_list rseq arch_prctl
	futex_waitv landlock_restrict_self
	kill tkill tgkill pidfd_open pidfd_send_signal rt_sigprocmask rt_sigreturn rt_sigpending
	rt_sigsuspend rt_sigtimedwait sigaltstack signalfd signalfd4 pause restart_syscall
	nanosleep clock_nanosleep clock_gettime clock_getres gettimeofday time times alarm getitimer setitimer
	timer_create timer_settime timer_gettime timer_getoverrun timer_delete timerfd_create timerfd_settime timerfd_gettime
	getpid getppid gettid getpgrp getpgid getsid getuid geteuid getresuid getgid getegid getresgid getgroups capget
	getrlimit setrlimit getrusage getpriority getcpu getrandom uname sysinfo
	sched_getaffinity sched_getparam sched_getscheduler sched_get_priority_min sched_get_priority_max`

// A rule says what happens to some calls: the action of the first exception that applies, or else its own.
type rule struct {
	calls      string
	action     uint32
	exceptions []exception
}

// An exception applies if all its tests hold.
type exception struct {
	action uint32
	tests  []test
}

// A test looks at the low half of an argument, which is all that the kernel does for those that are tested.
type test struct {
	argument, value uint32
	jump            uint16
}

func is(argument, value uint32) test                { return test{argument, value, unix.BPF_JEQ} }
func hasAny(argument, bits uint32) test             { return test{argument, bits, unix.BPF_JSET} }
func when(action uint32, tests ...test) []exception { return []exception{{action, tests}} }

func whenAmong(action, argument uint32, values ...uint32) (exceptions []exception) {
	for _, value := range values {
		exceptions = append(exceptions, when(action, is(argument, value))...)
	}
	return exceptions
}

// rules are for the calls that do not simply fail with EPERM.
func rules(network bool) []rule {
	const (
		creates  = unix.O_CREAT | unix.O_TMPFILE&^unix.O_DIRECTORY
		setsIDs  = unix.S_ISUID | unix.S_ISGID
		leaves   = unix.CLONE_PARENT | unix.CLONE_NEWNS | unix.CLONE_NEWCGROUP | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC | unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNET
		fionread = unix.TIOCINQ
		fionbio  = 0x5421
		fionclex = 0x5450
		fioclex  = 0x5451
	)
	all := []rule{
		{calls: harmless, action: allow},
		// Memory that RLIMIT_DATA would not count.
		{"mmap", allow, slices.Concat(
			when(fail|uint32(unix.ENOMEM), hasAny(3, unix.MAP_ANONYMOUS), hasAny(3, unix.MAP_SHARED)),
			when(deny, hasAny(3, unix.MAP_GROWSDOWN|unix.MAP_HUGETLB)))},
		// A file that would run with this user's rights.
		{"openat", allow, when(deny, hasAny(2, creates), hasAny(3, setsIDs))},
		{"open", allow, when(deny, hasAny(1, creates), hasAny(2, setsIDs))},
		{"creat mknod", allow, when(deny, hasAny(1, setsIDs))},
		{"mknodat", allow, when(deny, hasAny(2, setsIDs))},
		// What could change or watch a file that is open only for reading.
		{"fcntl", allow, whenAmong(deny, 1, unix.F_SETLEASE, unix.F_NOTIFY, unix.F_SET_RW_HINT)},
		{"ioctl", fail | uint32(unix.ENOTTY), whenAmong(allow, 1, unix.TCGETS, unix.TIOCGWINSZ, fionread, fionbio, fionclex, fioclex)},
		{calls: "getxattr lgetxattr fgetxattr listxattr llistxattr flistxattr setxattr lsetxattr fsetxattr", action: fail | uint32(unix.ENOTSUP)},
		{calls: "chmod fchmod fchmodat utimensat", action: ask},
		// Processes are counted, and stay in the group that ends with the worker.
		{"clone", ask, when(deny, hasAny(0, leaves))},
		{calls: "fork vfork setpgid", action: ask},
		{"rt_sigaction", allow, when(ask, is(0, uint32(unix.SIGCHLD)), hasAny(1, math.MaxUint32))},
		// These could name another process.
		{"prlimit64 sched_setaffinity", deny, when(allow, is(0, 0))},
		{"setpriority", deny, when(allow, is(0, unix.PRIO_PROCESS), is(1, 0))},
		{"prctl", fail | uint32(unix.EINVAL), whenAmong(allow, 0,
			unix.PR_SET_NAME, unix.PR_GET_NAME, unix.PR_SET_PDEATHSIG, unix.PR_SET_VMA, unix.PR_GET_DUMPABLE,
			unix.PR_GET_NO_NEW_PRIVS, unix.PR_GET_SECCOMP, unix.PR_CAPBSET_READ)},
		// Only streams: half of a datagram pair could send to any socket by its path.
		{"socketpair", deny, slices.Concat(when(deny, hasAny(1, 0xf&^unix.SOCK_STREAM)), when(allow, is(0, unix.AF_UNIX)))},
		// The filter cannot see their arguments, or not allow them. Libraries then use the older calls.
		{calls: "clone3 openat2 fchmodat2 memfd_create", action: fail | uint32(unix.ENOSYS)},
	}
	if network {
		var sockets []exception
		for _, protocol := range []uint32{0, unix.IPPROTO_TCP, unix.IPPROTO_UDP} {
			sockets = slices.Concat(sockets,
				when(allow, is(0, unix.AF_INET), is(2, protocol)), when(allow, is(0, unix.AF_INET6), is(2, protocol)))
		}
		all = append(all, rule{"socket", deny, slices.Concat(when(deny, hasAny(1, 0xc)), sockets)},
			rule{calls: "connect bind listen accept accept4", action: allow})
	}
	return all
}

// filter returns the rules as a program for the kernel.
func filter(network bool) []unix.SockFilter {
	const numberAt, machineAt = 0, 4
	program := []unix.SockFilter{
		load(machineAt), {Code: unix.BPF_JMP | unix.BPF_JEQ, K: uint32(machine.ID), Jt: 1}, answer(deny), load(numberAt),
	}
	for _, r := range rules(network) {
		body := r.body()
		for name := range strings.FieldsSeq(r.calls) {
			if number, exists := machine.SyscallNames[name]; exists { // arm64 lacks the oldest
				program = append(append(program, unless(unix.BPF_JEQ, uint32(number), len(body))), body...)
			}
		}
	}
	return append(program, answer(deny))
}

// body always ends in an answer, so the number of the call need not be loaded again.
func (r rule) body() (body []unix.SockFilter) {
	const argumentsAt = 16
	for _, e := range r.exceptions {
		for i, t := range e.tests {
			body = append(body, load(argumentsAt+8*t.argument), unless(t.jump, t.value, 2*(len(e.tests)-i)-1))
		}
		body = append(body, answer(e.action))
	}
	return append(body, answer(r.action))
}

func load(at uint32) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: at}
}

func unless(jump uint16, value uint32, skip int) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_JMP | jump, K: value, Jf: uint8(skip)}
}

func answer(action uint32) unix.SockFilter { return unix.SockFilter{Code: unix.BPF_RET, K: action} }
