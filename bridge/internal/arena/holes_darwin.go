package arena

import (
	"os"

	"golang.org/x/sys/unix"
)

// punch frees a region's pages. An fpunchhole_t is laid out as the start of an fstore_t, with its first 8 bytes zero.
func punch(file *os.File, r Region) bool {
	return unix.FcntlFstore(file.Fd(), unix.F_PUNCHHOLE, &unix.Fstore_t{Offset: r.At, Length: r.Size}) == nil
}
