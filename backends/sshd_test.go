package backends_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
)

const sshd = "/usr/sbin/sshd"

// The forced command greets on stdout, as a careless shell profile does, and then runs what was asked through a shell.
const sshdConfig = `ListenAddress %[2]s
HostKey "%[1]s/host"
AuthorizedKeysFile "%[1]s/user.pub"
Banner "%[1]s/banner"
SetEnv "HOME=%[1]s"
ForceCommand printf 'Welcome!\n{"kind": no newline'; eval "$SSH_ORIGINAL_COMMAND"
AuthenticationMethods publickey
DisableForwarding yes
PermitUserRC no
PidFile none
StrictModes no
UsePAM no
`

// installSSHD installs Debian's package. The tools that would enable or start its service are hidden from its scripts.
var installSSHD = sync.OnceValue(func() error {
	if exists(sshd) {
		return nil
	}
	dir, err := os.MkdirTemp("", "no-services")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for _, tool := range []string{"invoke-rc.d", "update-rc.d", "deb-systemd-invoke", "deb-systemd-helper", "systemctl", "runit-helper"} {
		if err := os.Symlink("/bin/true", filepath.Join(dir, tool)); err != nil {
			return err
		}
	}
	for _, args := range []string{"update", "install --yes --no-install-recommends openssh-server"} {
		cmd := exec.Command("apt-get", append(strings.Fields(args),
			"-o", "DPkg::Lock::Timeout=300", "-o", "DPkg::Path="+dir+":/usr/sbin:/usr/bin:/sbin:/bin")...)
		cmd.Env = append(os.Environ(), "DEBIAN_FRONTEND=noninteractive")
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("apt-get %s: %w\n%s", args, err, output)
		}
	}
	return nil
})

// startSSHD runs an sshd of the test's own on loopback, and returns the arguments with which ssh reaches it.
func startSSHD(t *testing.T) []string {
	if !exists(sshd) && (os.Geteuid() != 0 || check.Failure(exec.LookPath("apt-get")) != nil) {
		t.Skip("there is no " + sshd + ", and installing it takes root and apt-get")
	}
	require.NoError(t, installSSHD())
	if os.Geteuid() == 0 {
		require.NoError(t, os.MkdirAll("/run/sshd", 0o755)) // the empty folder that a root sshd confines itself to
	}
	dir := t.TempDir()
	for _, key := range []string{"host", "user"} {
		check.Must(exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", filepath.Join(dir, key)).Output())(t)
	}
	free := check.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	address := free.Addr().String()
	for name, text := range map[string]string{
		"config": fmt.Sprintf(sshdConfig, dir, address), "banner": "Authorized use only.\n",
		"known": "test " + string(check.Must(os.ReadFile(filepath.Join(dir, "host.pub")))(t)),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}

	var log transcript
	server := exec.Command(sshd, "-D", "-e", "-f", filepath.Join(dir, "config"))
	server.Stderr, server.WaitDelay = &log, time.Second
	free.Close()
	require.NoError(t, server.Start())
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	require.Eventually(t, func() bool { return strings.Contains(log.String(), "Server listening") }, patience, 5*time.Millisecond, &log)

	args := []string{"-F", "none", "-i", filepath.Join(dir, "user")}
	for _, option := range []string{
		"BatchMode=yes", "IdentitiesOnly=yes", "IdentityAgent=none", "HostKeyAlias=test", "KexAlgorithms=curve25519-sha256",
		"UserKnownHostsFile=" + filepath.Join(dir, "known"), "GlobalKnownHostsFile=none", "UpdateHostKeys=no",
	} {
		args = append(args, "-o", option)
	}
	return append(args, "ssh://"+address)
}
