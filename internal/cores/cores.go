// Package cores says how many cores this program can keep busy.
package cores

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Usable is the least of the cores in the program's affinity and its CPU quota.
// GOMAXPROCS will not do: the runtime rounds a quota up, and to at least 2.
var Usable = sync.OnceValue(func() float64 { return min(float64(runtime.NumCPU()), quota(os.DirFS("/"))) })

// quota returns the least CPU quota of this process's control groups and those above them.
func quota(root fs.FS) float64 {
	words := func(name string) []string {
		text, _ := fs.ReadFile(root, name)
		return strings.Fields(string(text))
	}
	least := math.Inf(1)
	for _, entry := range words("proc/self/cgroup") {
		parts := strings.SplitN(entry, ":", 3)
		if len(parts) < 3 || (parts[1] != "" && !slices.Contains(strings.Split(parts[1], ","), "cpu")) {
			continue
		}
		for group, above := path.Clean("/"+parts[2]), true; above; group, above = path.Dir(group), group != "/" {
			prefix := path.Join("sys/fs/cgroup", parts[1], group, "cpu.")
			share := slices.Concat(words(prefix+"max"), words(prefix+"cfs_quota_us"), words(prefix+"cfs_period_us"))
			if len(share) != 2 {
				continue
			}
			allowed, _ := strconv.ParseFloat(share[0], 64)
			if period, _ := strconv.ParseFloat(share[1], 64); allowed > 0 && period > 0 {
				least = min(least, allowed/period)
			}
		}
	}
	return least
}
