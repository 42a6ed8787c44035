package pychild

import (
	"cmp"
	"fmt"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const largestCount = 1 << 16

func (j *job) iter() (tnkvalue.Value, error) {
	target, err := j.target()
	if err == nil {
		target, err = target.Iterator(j.ctx)
	}
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return j.keep(target)
}

// next reads nothing ahead. An error that follows some items waits for the next request.
func (j *job) next() (tnkvalue.Value, error) {
	count, ok := j.member("count").Int()
	if j.has("count") && (!ok || count < 1 || count > largestCount) {
		return tnkvalue.Value{}, fmt.Errorf("%w: count must be an integer from 1 to %d, got %.40s",
			bridge.ErrProtocol, largestCount, j.member("count"))
	}
	if !isHandle(j.member("target")) {
		return tnkvalue.Value{}, fmt.Errorf("%w: the target of next must be an iterator: get one with iter", bridge.ErrProtocol)
	}
	iterator, err := j.target()
	if err != nil {
		return tnkvalue.Value{}, err
	}
	id, _ := j.id(j.member("target"))
	if failure, ok := j.failures.LoadAndDelete(id); ok {
		return tnkvalue.Value{}, failure.(error)
	}
	objects, done, failure := bridge.NextBatch[bridge.Object](j.ctx, iterator, int(cmp.Or(count, 1)))
	items, err := each(objects, func(o bridge.Object) (tnkvalue.Value, error) { return j.result(o, nil) })
	if err != nil || len(items) == 0 && failure != nil {
		return tnkvalue.Value{}, cmp.Or(failure, err)
	}
	if failure != nil && j.ctx.Err() == nil {
		j.failures.Store(id, failure)
	}
	return tnkvalue.Dict(entry("items", tnkvalue.List(items...)), entry("done", tnkvalue.Bool(done))), nil
}
