//go:build linux && (amd64 || arm64)

package sandbox

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// leastLandlock is the first version that keeps signals inside a sandbox.
const leastLandlock = 6

const (
	everyRight = unix.LANDLOCK_ACCESS_FS_IOCTL_DEV<<1 - 1
	toRead     = unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_READ_DIR | unix.LANDLOCK_ACCESS_FS_EXECUTE
	toWrite    = everyRight &^ (unix.LANDLOCK_ACCESS_FS_MAKE_CHAR | unix.LANDLOCK_ACCESS_FS_MAKE_BLOCK |
		unix.LANDLOCK_ACCESS_FS_MAKE_SOCK | unix.LANDLOCK_ACCESS_FS_IOCTL_DEV)
	// ofAFile are the rights that mean something for what is no folder.
	ofAFile = unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_EXECUTE |
		unix.LANDLOCK_ACCESS_FS_WRITE_FILE | unix.LANDLOCK_ACCESS_FS_TRUNCATE
)

// These are patterns. Python's mimetypes fails on a table that exists and cannot be read.
const (
	systemFiles = `
		/bin /lib /lib64 /usr/bin /usr/lib /usr/lib64 /usr/local/lib /etc/ld.so.cache /etc/python3*
		/etc/localtime /etc/timezone /usr/share/zoneinfo /usr/share/locale
		/etc/fonts /usr/share/fontconfig /usr/share/fonts /etc/ssl/openssl.cnf
		/etc/mime.types /etc/apache*/mime.types /etc/httpd/mime.types /etc/httpd/conf/mime.types /usr/local/etc/mime.types
		/dev/random /dev/urandom /dev/zero /proc/cpuinfo /proc/meminfo /sys/devices/system/cpu`
	networkFiles = `
		/etc/gai.conf /etc/host.conf /etc/hosts /etc/nsswitch.conf /etc/protocols /etc/resolv.conf /etc/services
		/etc/ssl/certs /etc/ssl/cert.pem /etc/pki/ca-trust /etc/pki/tls/certs /etc/ca-certificates
		/usr/share/ca-certificates /usr/local/share/ca-certificates`
)

func systemPaths(network bool) (paths []string) {
	patterns := systemFiles
	if network {
		patterns += networkFiles
	}
	for pattern := range strings.FieldsSeq(patterns) {
		found, _ := filepath.Glob(pattern)
		paths = append(paths, found...)
	}
	return paths
}

func checkLandlock() error {
	version, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, 0, 0, unix.LANDLOCK_CREATE_RULESET_VERSION)
	switch {
	case errno != 0:
		return fmt.Errorf("this kernel has no Landlock, or it is switched off or filtered out: %w", errno)
	case version < leastLandlock:
		return fmt.Errorf("this kernel has version %d of Landlock, and keeping signals in needs version %d, of Linux 6.12",
			version, leastLandlock)
	}
	return nil
}

// A grant is an open file or folder, and what may be done below it.
type grant struct {
	fd     int
	rights uint64
}

func openGrant(path string, rights uint64) (grant, error) {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return grant{}, &os.PathError{Op: "open", Path: path, Err: err}
	}
	var stat unix.Stat_t
	if unix.Fstat(fd, &stat) != nil || stat.Mode&unix.S_IFMT != unix.S_IFDIR {
		rights &= ofAFile
	}
	return grant{fd, rights}, nil
}

// grant opens what every process may use. It stays open, so no worker can put something else in its place.
func (c *confinement) grant(python []string) error {
	for rights, paths := range map[uint64][]string{
		toRead: slices.Concat(c.readable, python), toWrite: slices.Concat(c.Write, []string{os.DevNull}),
	} {
		for _, path := range paths {
			g, err := openGrant(path, rights)
			if err == nil {
				c.grants = append(c.grants, g)
			} else if slices.Contains(c.Read, path) || slices.Contains(c.Write, path) || errors.Is(err, unix.EMFILE) {
				return err
			}
		}
	}
	return nil
}

// ruleset returns the rules for a process to restrict itself by. They also keep it
// from signalling and tracing any process that is not bound by them.
func ruleset(grants []grant, temporary string) (*os.File, error) {
	own, err := openGrant(temporary, toWrite)
	if err != nil {
		return nil, err
	}
	defer unix.Close(own.fd)
	handled := unix.LandlockRulesetAttr{
		Handled_access_fs: everyRight, Scoped: unix.LANDLOCK_SCOPE_SIGNAL | unix.LANDLOCK_SCOPE_ABSTRACT_UNIX_SOCKET,
	}
	fd, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, uintptr(unsafe.Pointer(&handled)), unsafe.Sizeof(handled), 0)
	if errno != 0 {
		return nil, os.NewSyscallError("landlock_create_ruleset", errno)
	}
	rules := os.NewFile(fd, "landlock")
	for _, g := range append(slices.Clip(grants), own) {
		rule := unix.LandlockPathBeneathAttr{Allowed_access: g.rights, Parent_fd: int32(g.fd)}
		_, _, errno := unix.Syscall6(unix.SYS_LANDLOCK_ADD_RULE, fd, unix.LANDLOCK_RULE_PATH_BENEATH, uintptr(unsafe.Pointer(&rule)), 0, 0, 0)
		if errno != 0 {
			rules.Close()
			return nil, os.NewSyscallError("landlock_add_rule", errno)
		}
	}
	return rules, nil
}
