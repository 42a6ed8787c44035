package pipes

import (
	"time"
)

// BriefWait is the longest wait that Go's scheduler is not told of. Told, it hands the
// processor to another thread after 20 µs, which costs more than a small call does.
// A signal ends such a wait, so it holds up no garbage collection.
const BriefWait = 2 * time.Millisecond
