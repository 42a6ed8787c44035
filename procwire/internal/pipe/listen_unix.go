//go:build unix

package pipe

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const longestPath = len(unix.RawSockaddrUnix{}.Path) - 1

// Listen listens where only this user can connect. Closing the listener removes its file.
func Listen() (net.Listener, error) {
	var errs []error
	for _, dir := range []string{os.Getenv("XDG_RUNTIME_DIR"), os.Getenv("TMPDIR"), "/tmp"} {
		path := filepath.Join(dir, newName()+".sock")
		if !filepath.IsAbs(path) || len(path) > longestPath {
			continue
		}
		listener, err := listenAt(path)
		if err == nil {
			return listener, nil
		}
		errs = append(errs, fmt.Errorf("listen at %s: %w", path, err))
	}
	return nil, errors.Join(errs...)
}

// listenAt sets the file's mode between bind and listen, while nobody can connect yet.
func listenAt(path string) (_ net.Listener, err error) {
	syscall.ForkLock.RLock()
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), path)
	defer file.Close()
	if err := unix.Bind(fd, &unix.SockaddrUnix{Name: path}); err != nil {
		return nil, err
	}
	if err = os.Chmod(path, 0o600); err == nil {
		err = unix.Listen(fd, 16)
	}
	var listener net.Listener
	if err == nil {
		listener, err = net.FileListener(file)
	}
	if err != nil {
		_ = os.Remove(path)
		return nil, err
	}
	listener.(*net.UnixListener).SetUnlinkOnClose(true)
	return listener, nil
}

// Dial connects to a child. It then removes the socket's file, which a child
// that is killed would leave behind.
func Dial(ctx context.Context, path string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if err != nil && len(path) > longestPath {
		return nil, fmt.Errorf("the child's socket path %s has %d bytes, and the system allows %d: "+
			"give the child a shorter XDG_RUNTIME_DIR or TMPDIR", path, len(path), longestPath)
	}
	if err != nil {
		return nil, err
	}
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket && strings.HasPrefix(info.Name(), prefix) {
		_ = os.Remove(path)
	}
	return conn, nil
}
