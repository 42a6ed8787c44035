package cores

import (
	"math"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
)

func TestQuota(t *testing.T) {
	for name, test := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"no control groups": {nil, math.Inf(1)},
		"no quota":          {map[string]string{"": "0::/\n", "cpu.max": "max 100000\n"}, math.Inf(1)},
		"a container":       {map[string]string{"": "0::/\n", "cpu.max": "150000 100000\n"}, 1.5},
		"a parent's is lower": {map[string]string{
			"": "0::/pod/app\n", "pod/app/cpu.max": "400000 100000\n", "pod/cpu.max": "50000 100000\n",
		}, 0.5},
		"version 1, mounted at the group": {map[string]string{
			"":                             "5:memory:/box\n4:cpu,cpuacct:/box\n",
			"cpu,cpuacct/cpu.cfs_quota_us": "100000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
		}, 1},
		"version 1, no quota": {map[string]string{
			"": "4:cpu:/\n", "cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n",
		}, math.Inf(1)},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(test.files[""])}}
		for path, text := range test.files {
			if path != "" {
				root["sys/fs/cgroup/"+path] = &fstest.MapFile{Data: []byte(text)}
			}
		}
		assert.Equal(t, test.want, quota(root), name)
	}
}
