package doctor

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

const (
	// patience bounds the checks of a worker that has started.
	patience = time.Minute
	// slowCall is some tens of times what a call usually takes.
	slowCall = time.Millisecond
	// defaultShared is the shared memory that a bridge asks for.
	defaultShared = 32 << 30
)

// Worker describes a worker that ran.
type Worker struct {
	Executable   string            `json:"executable"`
	Packages     map[string]string `json:"packages"`  // their versions
	Installer    string            `json:"installer"` // what builds environments: "uv", "pip" or nothing
	SharedMemory bool              `json:"shared_memory"`
	SharedBytes  int64             `json:"shared_bytes"` // in each direction
	Sandbox      Sandbox           `json:"sandbox"`
	StartSeconds float64           `json:"start_seconds"`
	CallSeconds  float64           `json:"call_seconds"` // the median of math.sqrt(2.0)
}

func (r *Report) tryWorker(ctx context.Context, interpreter string, packages []string, progress io.Writer) {
	w := &Worker{Packages: map[string]string{}, Installer: findInstaller(ctx, r.Python.Path)}
	if w.Installer == "" {
		r.fault("put uv on PATH, or on Debian and Ubuntu install python3-venv",
			"packages cannot be installed: there is no uv, and %s lacks venv or pip", r.Python.Path)
	}
	if len(packages) == 0 {
		progress = nil // the error of a failed start quotes its output
	}
	began := time.Now()
	py, err := bridge.Start(ctx, bridge.WithPython(interpreter), bridge.WithPackages(packages...), bridge.WithOutput(nil, progress))
	if err != nil {
		r.fault(startRemedy(packages), "the worker did not start: %v", err)
		return
	}
	defer py.Close()
	w.StartSeconds = time.Since(began).Seconds()

	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	stats, err := py.Stats(ctx)
	call, callErr := timeCall(ctx, py)
	if err = errors.Join(err, callErr); err != nil {
		r.fault(startRemedy(nil), "the worker started, but a call failed: %v", err)
		return
	}
	r.OK, r.Worker, w.Executable, w.CallSeconds = true, w, stats.Executable, call.Seconds()
	w.SharedMemory, w.SharedBytes = stats.SharedMemory > 0, stats.SharedMemory
	if call > slowCall {
		r.fault("look for other load, a CPU quota, or a debugger or profiler that sitecustomize starts", "a call takes %v", call)
	}
	if err := listPackages(ctx, py, w.Packages); err != nil {
		r.fault("remove or reinstall the package whose dist-info folder is damaged", "not all packages could be listed: %v", err)
	}
	w.Sandbox = trySandbox(ctx, w.Executable)
	switch err := passLargeValue(ctx, py); {
	case err != nil:
		w.SharedMemory = false
		r.fault("free some memory, or use the pipe with bridge.WithSharedMemory(0)", "a large value could not be passed: %v", err)
	case !w.SharedMemory:
		r.fault(sharingRemedy(), "shared memory does not work, so large values take the slower pipe")
	case w.SharedBytes < defaultShared:
		r.fault(sharingRemedy(), "the system allows only %d MiB of shared memory each way, so more than that takes the slower pipe",
			w.SharedBytes>>20)
	}
}

func sharingRemedy() string {
	switch runtime.GOOS {
	case "linux":
		return "allow memfd_create, and lift `ulimit -v` and `ulimit -f`"
	case "windows":
		return "use a 64-bit Python that has ctypes, and let the paging file grow"
	}
	return "set TMPDIR to a folder on APFS, and lift `ulimit -v` and `ulimit -f`"
}

func startRemedy(packages []string) string {
	if len(packages) > 0 {
		return "check the names and versions of the packages; for a private index set PIP_INDEX_URL and UV_DEFAULT_INDEX"
	}
	for _, name := range []string{"PYTHONHOME", "PYTHONPATH"} {
		if os.Getenv(name) != "" {
			return "unset " + name + ", which may lead Python to the wrong modules"
		}
	}
	return "reinstall this Python, or choose another with TNKBRIDGE_PYTHON"
}

func findInstaller(ctx context.Context, python string) string {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// In a virtual environment the pip of the installation behind it will do.
	const probe = "import importlib.util, subprocess, sys, venv; sys.exit(0 if any(map(importlib.util.find_spec, " +
		"('ensurepip', 'pip'))) else subprocess.call([sys._base_executable, '-m', 'pip', '--version']))"
	switch {
	case exec.CommandContext(ctx, "uv", "--version").Run() == nil:
		return "uv"
	case exec.CommandContext(ctx, python, "-I", "-c", probe).Run() == nil:
		return "pip"
	}
	return ""
}

func timeCall(ctx context.Context, py *bridge.Bridge) (time.Duration, error) {
	var times []time.Duration
	for start := time.Now(); len(times) < 11 || (len(times) < 2000 && time.Since(start) < time.Second/4); {
		began := time.Now()
		if _, err := bridge.CallAs[float64](ctx, py, "math.sqrt", 2.0); err != nil {
			return 0, err
		}
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	return times[len(times)/2], nil
}

// listPackages keeps the first of several with one name, which is the one that an import finds.
func listPackages(ctx context.Context, py *bridge.Bridge, versions map[string]string) (damage error) {
	all, err := py.Call(ctx, "importlib.metadata.distributions")
	if err != nil {
		return err
	}
	for distribution, err := range all.Iter(ctx) {
		if err != nil {
			return err
		}
		metadata, err := distribution.Attr(ctx, "metadata")
		if err != nil {
			damage = err
			continue
		}
		// One that has no name is what an interrupted install leaves, and pip passes it over too.
		name, _ := bridge.CallAs[string](ctx, metadata, "get", "Name")
		if _, seen := versions[name]; name != "" && !seen {
			versions[name], _ = bridge.CallAs[string](ctx, metadata, "get", "Version")
		}
	}
	return damage
}

// passLargeValue sends bytes there and back, enough of them to go through shared memory if there is any.
func passLargeValue(ctx context.Context, py *bridge.Bridge) error {
	sent := bytes.Repeat([]byte("tnkbridge"), 1<<17)
	got, err := bridge.CallAs[[]byte](ctx, py, "bytes.upper", sent)
	if err == nil && !bytes.Equal(got, bytes.ToUpper(sent)) {
		err = errors.New("it came back changed")
	}
	return err
}
