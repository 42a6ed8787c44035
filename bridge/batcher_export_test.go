package bridge

func (b *Batcher[In, Out]) Queued() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.queue)
}

func (b *Batcher[In, Out]) Running() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.running
}
