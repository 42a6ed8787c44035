//go:build linux && (amd64 || arm64)

package sandbox

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
)

// supported says what this kernel lacks. What else could be missing shows when the parent confines itself.
func supported() error {
	if err := checkLandlock(); err != nil {
		return err
	}
	if self, _ := os.Readlink("/proc/self"); self != strconv.Itoa(os.Getpid()) {
		return errors.New("counting a worker's processes needs /proc, mounted for this program's PID namespace")
	}
	return nil
}

type sandbox struct{ Config }

func newSandbox(config Config) forkserver.Sandbox { return sandbox{config} }

func (s sandbox) MostOutput() int64 { return s.Output }

func (sandbox) Environ() []string {
	environ := []string{"PATH=/usr/local/bin:/usr/bin:/bin", "LANG=C.UTF-8", "USER=sandbox", "TNKWORKER_CONFINED=1"}
	if home, err := os.UserHomeDir(); err == nil { // where pip install --user puts packages
		environ = append(environ, "PYTHONUSERBASE="+cmp.Or(os.Getenv("PYTHONUSERBASE"), filepath.Join(home, ".local")))
	}
	return environ
}

// A confinement is that of one parent, which its forks inherit. Each of those is
// confined once more, in a cell, which parts it from the parent and from the others.
type confinement struct {
	Config
	root     string   // holds the temporary folders
	readable []string // besides what Python reports
	socket   int      // to the process, until it is confined
	theirs   *os.File
	grants   []grant // for the parent and all forks alike
	listener *os.File
	parent   *cell

	closed     chan struct{}
	background sync.WaitGroup

	mu      sync.Mutex
	cells   map[int]*cell // by process group
	nascent *cell         // whose process is being forked
}

// Prepare has Python start bare, without site or anything of the user's. It then
// runs tnkworker.launch.confine, which ends by running the command as it was.
func (s sandbox) Prepare(cmd *exec.Cmd) (_ forkserver.Confinement, err error) {
	c := &confinement{Config: s.Config, socket: -1, closed: make(chan struct{}), cells: map[int]*cell{}}
	defer func() {
		if err != nil {
			c.Close()
		}
	}()
	if c.root, err = temporaryFolder(""); err != nil {
		return nil, err
	}
	if isBelow(c.root, c.Write...) { // workers could reach each other's folders, and misdirect their removal
		return nil, fmt.Errorf("sandbox: Write includes %s, where workers get folders of their own: list a folder inside it, or set TMPDIR", filepath.Dir(c.root))
	}
	home, err := temporaryFolder(c.root)
	if err != nil {
		return nil, err
	}
	c.parent = &cell{confinement: c, folder: home}
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socketpair", err)
	}
	c.socket, c.theirs = fds[0], os.NewFile(uintptr(fds[1]), "confinement")

	cmd.Dir = cmp.Or(cmd.Dir, home)
	if cmd.Path, err = filepath.Abs(cmd.Path); err != nil {
		return nil, err
	}
	cmd.ExtraFiles = append(cmd.ExtraFiles, c.theirs)
	cmd.Env = slices.Concat([]string{"HOME=" + home, "TMPDIR=" + home}, cmd.Env,
		[]string{fmt.Sprint("TNKWORKER_CONFINE=", 2+len(cmd.ExtraFiles)), "TNKWORKER_ROOT=" + c.root})
	cmd.Args = slices.Concat([]string{cmd.Path, "-I", "-S"}, cmd.Args[1:])
	c.readable = slices.Concat(systemPaths(c.Network), c.Read, []string{home})
	return c, nil
}

// Complete hears which paths Python needs, sends the rules, and gets the listener
// of the seccomp filter back, which proves that the process is confined.
func (c *confinement) Complete(pid int) error {
	c.theirs.Close()
	needed, _, err := c.receive()
	if err != nil {
		return err
	}
	if err := c.grant(strings.Split(string(needed), "\x00")); err != nil {
		return err
	}
	rules, err := ruleset(c.grants, c.root)
	if err != nil {
		return err
	}
	defer rules.Close()
	if err := c.limit(pid); err != nil {
		return err
	}
	var message bytes.Buffer
	_ = binary.Write(&message, binary.NativeEndian, [2]uint32{unix.SYS_SECCOMP, unix.SYS_CAPSET})
	_ = binary.Write(&message, binary.NativeEndian, filter(c.Network))
	if err := unix.Sendmsg(c.socket, message.Bytes(), unix.UnixRights(int(rules.Fd())), nil, unix.MSG_NOSIGNAL); err != nil {
		return os.NewSyscallError("sendmsg", err)
	}
	_, fds, err := c.receive()
	if err != nil || len(fds) != 1 {
		return cmp.Or(err, errors.New("no listener came"))
	}
	_ = unix.SetNonblock(fds[0], true)
	c.listener = os.NewFile(uintptr(fds[0]), "seccomp")
	c.parent.group, c.cells[pid] = pid, c.parent
	c.background.Go(c.supervise)
	c.background.Go(c.watchMemory)
	return nil
}

func (c *confinement) receive() (data []byte, fds []int, _ error) {
	data, control := make([]byte, 1<<18), make([]byte, unix.CmsgSpace(4))
	for {
		n, controlled, _, _, err := unix.Recvmsg(c.socket, data, control, unix.MSG_CMSG_CLOEXEC)
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case err != nil || n == 0:
			return nil, nil, errors.New("the process did not confine itself")
		}
		if messages, _ := unix.ParseSocketControlMessage(control[:controlled]); len(messages) > 0 {
			fds, _ = unix.ParseUnixRights(&messages[0])
		}
		return data[:n], fds, nil
	}
}

// limit sets the limits that the kernel keeps for each process. None is raised.
func (c *confinement) limit(pid int) error {
	for resource, most := range map[int]int64{
		unix.RLIMIT_DATA: c.Memory, unix.RLIMIT_STACK: 8 << 20, unix.RLIMIT_FSIZE: c.FileSize,
		unix.RLIMIT_NOFILE: int64(c.OpenFiles), unix.RLIMIT_CORE: 0,
	} {
		var limit unix.Rlimit
		err := unix.Prlimit(pid, resource, nil, &limit)
		if limit.Max = min(limit.Max, uint64(most)); err == nil {
			limit.Cur = limit.Max
			err = unix.Prlimit(pid, resource, &limit, nil)
		}
		if err != nil {
			return os.NewSyscallError("prlimit", err)
		}
	}
	return nil
}

// Close is called once the parent and all its forks have ended.
func (c *confinement) Close() {
	close(c.closed)
	if c.listener != nil {
		c.listener.Close()
	}
	c.background.Wait()
	if c.theirs != nil {
		c.theirs.Close()
		unix.Close(c.socket)
	}
	for _, g := range c.grants {
		unix.Close(g.fd)
	}
	if c.root != "" {
		removeAll(c.root)
	}
}
