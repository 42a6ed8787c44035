// Package doctor examines the Python that a bridge would use, and says how to mend what is wrong.
package doctor

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
	"github.com/tnkbridge/tnkbridge/python"
)

// A Report is what Examine found. Its JSON form is the output of `tnkbridge doctor --json`.
type Report struct {
	OK         bool        `json:"ok"` // a worker runs, whatever else is wrong
	Version    string      `json:"version"`
	Platform   string      `json:"platform"`
	Python     *Choice     `json:"python"`
	Candidates []Candidate `json:"candidates"`
	Worker     *Worker     `json:"worker"`
	Cache      Cache       `json:"cache"`
	Faults     []Fault     `json:"faults"`
}

// Cache describes the folder where environments are kept.
type Cache struct {
	Path         string        `json:"path"`
	Environments []venv.Cached `json:"environments"`
}

// A Fault is something that is wrong.
type Fault struct {
	Problem string `json:"problem"`
	Remedy  string `json:"remedy"`
}

// Examine starts a worker as a bridge with that interpreter and those packages
// would. An install reports to progress. Whatever fails is in the report.
func Examine(ctx context.Context, interpreter string, packages []string, progress io.Writer) *Report {
	r := &Report{Version: python.Version, Platform: runtime.GOOS + "/" + runtime.GOARCH, Faults: []Fault{}}
	if r.choose(ctx, interpreter); r.Python != nil {
		r.tryWorker(ctx, interpreter, packages, progress)
	}
	r.checkCache()
	if err := checkWritable(os.TempDir()); err != nil {
		r.fault("set TMPDIR to a writable folder", "WithImportFS and installers have no temporary folder: %v", err)
	}
	return r
}

func (r *Report) fault(remedy, format string, args ...any) {
	r.Faults = append(r.Faults, Fault{fmt.Sprintf(format, args...), remedy})
}

func (r *Report) checkCache() {
	path, err := cachedir.Path()
	r.Cache = Cache{Path: path, Environments: []venv.Cached{}}
	if err == nil {
		r.Cache.Environments, err = venv.List()
	}
	if err == nil {
		err = os.MkdirAll(path, 0o755)
	}
	if err == nil {
		err = checkWritable(path)
	}
	if err != nil {
		r.fault("set TNKBRIDGE_CACHE to a writable folder",
			"the cache cannot be used, so no packages can be installed and workers start slowly: %v", err)
	}
	for _, env := range r.Cache.Environments {
		if !env.Ready {
			r.fault("unless it is being built now, free its space with `tnkbridge doctor --clear-cache`",
				"the environment %s is unfinished, or has lost its interpreter", env.Path)
		}
	}
}

func checkWritable(folder string) error {
	file, err := os.CreateTemp(folder, "tnkbridge-doctor-")
	if err != nil {
		return err
	}
	file.Close()
	return os.Remove(file.Name())
}
