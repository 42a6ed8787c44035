package bridge

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
)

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
// An item never waits for company: it goes at once if a batch may start, and
// otherwise with all that have gathered by then.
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
	queue   []*batchItem[In, Out]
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
	case b.running < b.config.Concurrency:
		b.running++
		b.mu.Unlock()
		defer b.passOn()
		return b.callAlone(ctx, it)
	case len(b.queue) >= b.config.MaxQueue:
		b.mu.Unlock()
		return out, batcherFull{}
	}
	it.done = make(chan struct{})
	b.queue = append(b.queue, it)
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

// passOn gives the turn of a batch that has ended to the items that have gathered, if any.
func (b *Batcher[In, Out]) passOn() {
	if ctx, items := b.nextBatch(); items != nil {
		go func() {
			for ; items != nil; ctx, items = b.nextBatch() {
				b.runGathered(ctx, items)
			}
		}()
	}
}

func (b *Batcher[In, Out]) nextBatch() (context.Context, []*batchItem[In, Out]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	size := min(len(b.queue), b.config.MaxSize)
	if size == 0 {
		b.running--
		return nil, nil
	}
	items := slices.Clone(b.queue[:size])
	b.queue = slices.Delete(b.queue, 0, size)
	ctx, cancel := context.WithCancel(context.Background())
	batch := &batchState{size, cancel}
	for _, it := range items {
		it.batch = batch
	}
	return ctx, items
}

func (b *Batcher[In, Out]) runGathered(ctx context.Context, items []*batchItem[In, Out]) {
	defer func() {
		if problem := recover(); problem != nil { // in a method of an item, where no caller could recover it
			failAll(items, panicError(problem))
		}
		items[0].batch.cancel()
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
