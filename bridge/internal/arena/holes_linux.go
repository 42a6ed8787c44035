package arena

import (
	"os"

	"golang.org/x/sys/unix"
)

// punch frees a region's pages, which then read as zeros.
func punch(file *os.File, r Region) bool {
	return unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, r.At, r.Size) == nil
}
