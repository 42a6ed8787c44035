package bridge

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// linger is how long a batch that would be smaller than those that are running waits for more items.
// Their callers are likely to be back, and each small batch costs as much overhead as a large one.
const linger = 2 * time.Millisecond

// BatchConfig sizes a [Batcher]. A zero field keeps its default.
type BatchConfig struct {
	// MaxSize is the most items in one batch. The default is 64.
	MaxSize int
	// MaxQueue is how many items may wait for a batch; the next gets
	// [ErrQueueFull]. The default is 1024, and if it is negative none may.
	MaxQueue int
	// Concurrency is how many batches may run at once. The default is one for each worker.
	Concurrency int
}

// A Batcher gathers concurrent calls into one call of a Python function, which
// takes a list of items and returns a list of as many results, in the same order.
// A lone caller never waits for company. Items gather while other batches run, so
// batches grow with the load.
//
// A result that is an exception fails that item's caller alone, as does an item
// that cannot be sent or a result that does not fit Out. An exception that the
// function raises, or a list of the wrong length, fails the whole batch.
//
// A Batcher is safe for concurrent use. It holds nothing while idle, so it needs no Close.
type Batcher[In, Out any] struct {
	on      Caller
	command command // without its items
	shape   string
	config  BatchConfig

	mu      sync.Mutex
	running int // batches
	items   int // in those
	queue   []*batchItem[In, Out]
	timer   *time.Timer // while the queue lingers
}

// A batchItem is one call of a Batcher.
type batchItem[In, Out any] struct {
	in   In
	out  Out
	err  error
	done chan struct{} // closed once out and err are set

	batch *batchState // once it has left the queue; guarded by the Batcher's mu
}

// A batchState lets the last caller that gives up on a batch cancel it.
type batchState struct {
	callers int
	cancel  context.CancelFunc
}

// batcherFull is ErrQueueFull, whose own text speaks of a pool.
type batcherFull struct{}

func (batcherFull) Error() string { return "the batcher's queue is full" }
func (batcherFull) Unwrap() error { return ErrQueueFull }

// NewBatcher returns a Batcher for the function or method that [CallAs] would call by this name.
func NewBatcher[In, Out any](on Caller, name string, config BatchConfig) *Batcher[In, Out] {
	workers := 1
	if p, ok := on.(pooled); ok {
		workers = p.pool().config.Workers
	}
	config.MaxSize = cmp.Or(config.MaxSize, 64)
	config.MaxQueue = cmp.Or(config.MaxQueue, 1024)
	config.Concurrency = cmp.Or(config.Concurrency, workers)
	return &Batcher[In, Out]{on: on, command: batchCommand(on, name), shape: listShape[Out](), config: config}
}

// Call returns the result for one item. When ctx ends it returns at once, and the
// batch goes on for its other callers. It may then still read the item, so do not
// change what that points to. A batch is cancelled once all its callers have gone.
func (b *Batcher[In, Out]) Call(ctx context.Context, item In) (out Out, err error) {
	if b.config.MaxSize < 0 || b.config.Concurrency < 0 {
		return out, fmt.Errorf("bridge: a batcher's sizes must be positive: got %+v", b.config)
	}
	if err := ctx.Err(); err != nil {
		return out, err
	}
	it := &batchItem[In, Out]{in: item}
	if isInCallback(ctx, b.on) { // the running batches may be waiting for this very callback
		return b.callAlone(ctx, it)
	}

	b.mu.Lock()
	switch {
	case len(b.queue) == 0 && b.running < b.config.Concurrency && b.items == b.running:
		b.running++
		b.items++
		b.mu.Unlock()
		defer b.finish(1)
		return b.callAlone(ctx, it)
	case len(b.queue) >= b.config.MaxQueue:
		b.mu.Unlock()
		return out, batcherFull{}
	}
	it.done = make(chan struct{})
	b.queue = append(b.queue, it)
	b.startBatches()
	b.mu.Unlock()

	select {
	case <-it.done:
		return it.out, it.err
	case <-ctx.Done():
		b.leave(it)
		return out, ctx.Err()
	}
}

// callAlone runs a batch of one on its caller's goroutine, and with its context.
func (b *Batcher[In, Out]) callAlone(ctx context.Context, it *batchItem[In, Out]) (Out, error) {
	b.run(ctx, []*batchItem[In, Out]{it})
	return it.out, it.err
}

func (b *Batcher[In, Out]) leave(it *batchItem[In, Out]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if it.batch == nil {
		at := slices.Index(b.queue, it)
		b.queue = slices.Delete(b.queue, at, at+1)
	} else if it.batch.callers--; it.batch.callers == 0 {
		it.batch.cancel()
	}
}

// finish gives the turn of a batch that has ended to the items that have gathered.
func (b *Batcher[In, Out]) finish(size int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.running--
	b.items -= size
	b.startBatches()
}

// startBatches starts those that are ready. The caller holds mu.
func (b *Batcher[In, Out]) startBatches() {
	for len(b.queue) > 0 && b.running < b.config.Concurrency {
		if len(b.queue)*b.running >= b.items || len(b.queue) >= b.config.MaxQueue {
			b.startBatch()
			continue
		}
		if b.timer == nil {
			b.timer = time.AfterFunc(linger, b.endLingering)
		}
		return
	}
}

func (b *Batcher[In, Out]) endLingering() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stopTimer(); len(b.queue) > 0 && b.running < b.config.Concurrency {
		b.startBatch()
	}
	b.startBatches()
}

func (b *Batcher[In, Out]) stopTimer() {
	if b.timer != nil {
		b.timer.Stop()
		b.timer = nil
	}
}

func (b *Batcher[In, Out]) startBatch() {
	size := min(len(b.queue), b.config.MaxSize)
	items := slices.Clone(b.queue[:size])
	b.queue = slices.Delete(b.queue, 0, size)
	b.running++
	b.items += size
	b.stopTimer()
	ctx, cancel := context.WithCancel(context.Background())
	batch := &batchState{size, cancel}
	for _, it := range items {
		it.batch = batch
	}
	go b.runGathered(ctx, items)
}

func (b *Batcher[In, Out]) runGathered(ctx context.Context, items []*batchItem[In, Out]) {
	defer func() {
		if problem := recover(); problem != nil { // in a method of an item, where no caller could recover it
			failAll(items, panicError(problem))
		}
		items[0].batch.cancel()
		b.finish(len(items))
		for _, it := range items {
			close(it.done)
		}
	}()
	b.run(ctx, items)
}

func failAll[In, Out any](items []*batchItem[In, Out], err error) {
	for _, it := range items {
		it.out, it.err = *new(Out), err
	}
}
