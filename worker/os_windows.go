package worker

import (
	"fmt"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	resumeProcess = windows.NewLazySystemDLL("ntdll.dll").NewProc("NtResumeProcess")
	getConsoleCP  = windows.NewLazySystemDLL("kernel32.dll").NewProc("GetConsoleCP")
)

// A group is a job object, which kills its processes when this program's handle to it closes.
type group struct {
	job windows.Handle

	mu     sync.Mutex
	nudges windows.Handle // an event that stands in for a signal
}

func startGroup(cmd *exec.Cmd) (_ *group, err error) {
	g := &group{}
	defer func() {
		if err != nil {
			g.close()
		}
	}()
	if g.job, err = newJob(); err != nil {
		return nil, err
	}
	if g.nudges, err = windows.CreateEvent(nil, 0, 0, nil); err != nil {
		return nil, os.NewSyscallError("CreateEvent", err)
	}
	cmd.Env = append(cmd.Environ(), fmt.Sprint("TNKWORKER_NUDGES=", inheritHandle(cmd, syscall.Handle(g.nudges))))
	// It runs only once it is in the job, or a launcher such as py could start the real Python outside.
	attributes(cmd).CreationFlags |= windows.CREATE_NEW_PROCESS_GROUP | windows.CREATE_SUSPENDED
	if codePage, _, _ := getConsoleCP.Call(); codePage == 0 {
		attributes(cmd).CreationFlags |= windows.CREATE_NO_WINDOW // there is no console to share, and none is to open
	}
	if err = cmd.Start(); err != nil {
		return nil, err
	}
	_ = cmd.Process.WithHandle(func(process uintptr) { err = g.admit(process) }) // it fails only after Wait
	if err != nil {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		return nil, err
	}
	return g, nil
}

// newJob makes a job that a child can leave by asking to, as it can leave a session on Unix.
func newJob() (windows.Handle, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return 0, os.NewSyscallError("CreateJobObject", err)
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | windows.JOB_OBJECT_LIMIT_BREAKAWAY_OK
	_, err = windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	return job, os.NewSyscallError("SetInformationJobObject", err)
}

// admit puts a suspended process in the job and lets it run.
func (g *group) admit(process uintptr) error {
	_ = windows.AssignProcessToJobObject(g.job, windows.Handle(process)) // a job that this program is in may forbid it
	if status, _, _ := resumeProcess.Call(process); status != 0 {
		return os.NewSyscallError("NtResumeProcess", windows.NTStatus(status))
	}
	return nil
}

func (g *group) nudge(*os.Process) {
	g.mu.Lock()
	defer g.mu.Unlock()
	_ = windows.SetEvent(g.nudges)
}

func (g *group) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	_ = windows.CloseHandle(g.job)
	_ = windows.CloseHandle(g.nudges)
	g.job, g.nudges = 0, 0
}

func attributes(cmd *exec.Cmd) *syscall.SysProcAttr {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	return cmd.SysProcAttr
}

// inherit passes file to cmd and returns its handle there.
func inherit(cmd *exec.Cmd, file *os.File) int { return inheritHandle(cmd, syscall.Handle(file.Fd())) }

func inheritHandle(cmd *exec.Cmd, handle syscall.Handle) int {
	_ = syscall.SetHandleInformation(handle, syscall.HANDLE_FLAG_INHERIT, syscall.HANDLE_FLAG_INHERIT)
	attributes(cmd).AdditionalInheritedHandles = append(attributes(cmd).AdditionalInheritedHandles, handle)
	return int(handle)
}

func become(cmd *exec.Cmd) error {
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if _, err := startGroup(cmd); err != nil {
		return err
	}
	_ = cmd.Wait()
	os.Exit(cmd.ProcessState.ExitCode())
	return nil
}
