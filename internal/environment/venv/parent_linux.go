package venv

import "syscall"

// dieWithParent spares the next program a wait for the locks that an orphaned uv would hold in uv's own cache.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGKILL }
