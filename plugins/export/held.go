package export

import (
	"slices"
	"sync"
)

// maxHeld bounds the results that wait for a second call. Some hosts never make one.
const maxHeld = 1024

// A request is what a call and its repetition have in common.
type request struct {
	typeID, method, instance uint32
	args                     string
}

// A heldResult did not fit the buffer of the call that produced it.
type heldResult struct {
	request
	thread uintptr
	data   []byte
	// abandon, if set, undoes the instance that only this result names.
	abandon func()
}

// held keeps results between the two phases of a call, so that no method runs twice.
type held struct {
	mu      sync.Mutex
	results []*heldResult
}

// take removes and returns the result that a call repeats the request for. That is
// one that its thread asked for or, since a host's green threads can move, one
// whose size is exactly the room that it offers.
func (h *held) take(r request, thread uintptr, room int) *heldResult {
	h.mu.Lock()
	defer h.mu.Unlock()
	i := slices.IndexFunc(h.results, func(x *heldResult) bool { return x.request == r && x.thread == thread })
	if i < 0 {
		i = slices.IndexFunc(h.results, func(x *heldResult) bool { return x.request == r && len(x.data) == room })
	}
	if i < 0 {
		return nil
	}
	result := h.results[i]
	h.results = slices.Delete(h.results, i, i+1)
	return result
}

func (h *held) keep(result *heldResult) {
	h.mu.Lock()
	h.results = append(h.results, result)
	oldest, full := h.results[0], len(h.results) > maxHeld
	h.mu.Unlock()
	if full {
		h.drop(func(x *heldResult) bool { return x == oldest })
	}
}

// drop discards the results that match.
func (h *held) drop(match func(*heldResult) bool) {
	var abandoned []func()
	h.mu.Lock()
	h.results = slices.DeleteFunc(h.results, func(x *heldResult) bool {
		matches := match(x)
		if matches && x.abandon != nil {
			abandoned = append(abandoned, x.abandon)
		}
		return matches
	})
	h.mu.Unlock()
	for _, abandon := range abandoned {
		abandon()
	}
}
