//go:build unix

package plugins_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/tnkbridge/tnkbridge/plugins"
)

func Example() {
	// Compile a plugin, and describe it.
	dir, _ := os.MkdirTemp("", "plugin")
	defer os.RemoveAll(dir)
	_ = exec.Command("cc", "-shared", "-fPIC", "-o", filepath.Join(dir, "libprobe.so"), "testdata/habits.c").Run()
	_ = os.WriteFile(filepath.Join(dir, "nyash.toml"), []byte(`
		[libraries."libprobe.so"]
		boxes = ["Probe"]
		Probe.type_id = 1
	`), 0o600)

	ctx := context.Background()
	host, err := plugins.Open(ctx, dir)
	if err != nil {
		log.Print(err)
		return
	}
	defer host.Close()

	s := host.NewSession()
	probe, _ := s.New(ctx, "Probe")
	fmt.Println(s.Call(ctx, probe, "inc"))

	_ = s.Sequence(ctx, "Probe", func(q *plugins.Sequence) error {
		fmt.Println(q.Call(probe, "inc"))
		return nil
	})
	// Output:
	// 1 <nil>
	// 2 <nil>
}
