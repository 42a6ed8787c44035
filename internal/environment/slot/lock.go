package slot

import (
	"context"
	"fmt"
	"os"
	"time"
)

// lock takes the operating system's lock on path, which excludes other goroutines as well as other programs and ends
// with its holder. It calls waiting once if it has to wait. It polls, because a blocking lock cannot be cancelled.
//
// The file is never removed: two programs could then each lock a different file of that name.
func lock(ctx context.Context, path string, waiting func()) (unlock func(), err error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return nil, err
	}
	for first := true; ; first = false {
		locked, err := tryLock(file)
		if err != nil {
			file.Close()
			return nil, fmt.Errorf("lock %s: %w; set TNKBRIDGE_CACHE to a folder on a local disk", path, err)
		}
		if locked {
			return func() { file.Close() }, nil
		}
		if first {
			waiting()
		}
		select {
		case <-ctx.Done():
			file.Close()
			return nil, fmt.Errorf("waiting for the install that holds %s: %w", path, ctx.Err())
		case <-time.After(50 * time.Millisecond):
		}
	}
}
