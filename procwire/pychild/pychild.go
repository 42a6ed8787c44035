// Package pychild serves Python to a Procwire parent, as `tnkbridge procwire` does.
//
//	Method    Request                              Response
//	call      {name, target?, args?, kwargs?}      result
//	eval      {source, vars?}                      result
//	attr      {target, name}                       result
//	item      {target, key}                        result
//	slice     {target, start?, stop?, step?}       result
//	value     {target}                             result
//	iterate   {target}                             stream of arrays of items
//	iter      {target}                             an iterator's handle
//	next      {target, count?}                     {items, done}
//	release   {target}                             ack
//
// The method callAsync is call without its place in the order of requests, so
// that coroutines overlap.
//
// Plain data is copied. Any other object stays in Python, and the parent gets the
// map {kind: "handle", id, type, session_id} to send back in its place. A type
// that JavaScript lacks is sent as a form, such as {$python: "tuple", items: [0, 1]}.
// A request with exact: true gets forms and handles wherever a copy would lose a type.
package pychild

import (
	"context"
	"fmt"
	"sync"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/procwire"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A service is Python for one parent.
type service struct {
	session  *bridge.Session
	objects  *handles.Session[bridge.Object]
	failures sync.Map // from an iterator's handles.ID to the error that its next request gets
}

// Register adds the methods to child. The parent's handles belong to session, so
// closing that releases what is left of them. The child may have other methods too.
// The method eval works wherever [bridge.Eval] does.
func Register(child *procwire.Child, session *bridge.Session) {
	s := &service{session: session, objects: handles.NewStore(0, bridge.Object.Close).NewSession()}
	handle := func(name string, inOrder bool, run func(*job) (tnkvalue.Value, error)) {
		m := procwire.Result[request, tnkvalue.Value]{Name: name, Request: requests{}, Response: results{}, InOrder: inOrder}
		m.Handle(child, func(ctx context.Context, r request) (tnkvalue.Value, error) {
			j := &job{service: s, ctx: ctx, request: r}
			v, err := run(j)
			return v, j.end(err)
		})
	}
	// In order, so that a parent need not await a request before it sends the next, or a release.
	handle("call", true, (*job).call)
	handle("eval", true, (*job).eval)
	handle("attr", true, (*job).attr)
	handle("item", true, (*job).item)
	handle("slice", true, (*job).slice)
	handle("value", true, (*job).value)
	handle("iter", true, (*job).iter)
	handle("callAsync", false, (*job).call)
	handle("next", false, (*job).next) // an asynchronous source may wait for a later call
	procwire.Stream[request, tnkvalue.Value]{Name: "iterate", Request: requests{}, Response: results{}}.Handle(child, s.iterate)
	procwire.Ack[request, struct{}]{Name: "release", Request: requests{}, InOrder: true}.Handle(child, s.release)
}

// A job is one request.
type job struct {
	*service
	request
	ctx       context.Context
	issued    []handles.ID    // that the parent does not have yet
	temporary []bridge.Object // made of the request's data
}

// end gives an error its code. The parent gets no result after an error or an abort, so it could not release one.
func (j *job) end(err error) error {
	for _, o := range j.temporary {
		o.Close()
	}
	if err == nil {
		err = j.ctx.Err()
	}
	if err == nil {
		return nil
	}
	j.revoke(j.issued)
	return coded(err)
}

func (s *service) revoke(ids []handles.ID) {
	for _, id := range ids {
		_ = s.objects.Release(id)
	}
}

func (j *job) call() (tnkvalue.Value, error) {
	args, err := j.arguments()
	if err != nil {
		return tnkvalue.Value{}, err
	}
	if j.has("target") && !j.has("name") {
		return j.onTarget(func(o bridge.Object) (bridge.Object, error) { return o.Call(j.ctx, args...) })
	}
	name, err := j.text("name")
	if err != nil {
		return tnkvalue.Value{}, err
	}
	if !j.has("target") {
		return j.result(j.session.Call(j.ctx, name, args...))
	}
	return j.onTarget(func(o bridge.Object) (bridge.Object, error) { return o.CallMethod(j.ctx, name, args...) })
}

func (j *job) eval() (tnkvalue.Value, error) {
	source, err := j.text("source")
	if err != nil {
		return tnkvalue.Value{}, err
	}
	vars, err := j.keywords("vars")
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return j.result(bridge.Eval[bridge.Object](j.ctx, j.session, bridge.Source(source), vars...))
}

func (j *job) attr() (tnkvalue.Value, error) {
	name, err := j.text("name")
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return j.onTarget(func(o bridge.Object) (bridge.Object, error) { return o.Attr(j.ctx, name) })
}

func (j *job) item() (tnkvalue.Value, error) {
	if _, ok := j.find("key"); !ok {
		return tnkvalue.Value{}, lacks("key")
	}
	key, err := j.operand(j.member("key"))
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return j.onTarget(func(o bridge.Object) (bridge.Object, error) { return o.Item(j.ctx, key) })
}

func (j *job) slice() (_ tnkvalue.Value, err error) {
	var bounds [3]any
	for i, name := range []string{"start", "stop", "step"} {
		if bounds[i], err = j.operand(j.member(name)); err != nil {
			return tnkvalue.Value{}, fmt.Errorf("%w, in %s", err, name)
		}
	}
	return j.onTarget(func(o bridge.Object) (bridge.Object, error) { return o.Slice(j.ctx, bounds[0], bounds[1], bounds[2]) })
}

func (j *job) value() (tnkvalue.Value, error) {
	if j.isExact() {
		return tnkvalue.Value{}, fmt.Errorf("%w: value converts its target, so it cannot be exact", bridge.ErrProtocol)
	}
	target, err := j.target()
	if err != nil {
		return tnkvalue.Value{}, err
	}
	v, err := bridge.As[tnkvalue.Value](j.ctx, target)
	if err != nil {
		return v, err
	}
	if !hasForm(v) {
		return v, fmt.Errorf("%w: this %s has no plain form that JavaScript holds exactly", bridge.ErrTypeMismatch, target.Type())
	}
	return j.copy(target, v)
}

func (j *job) onTarget(do func(bridge.Object) (bridge.Object, error)) (tnkvalue.Value, error) {
	target, err := j.target()
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return j.result(do(target))
}

// release does nothing for a stale handle or for plain data, so that a parent can release any result.
func (s *service) release(_ context.Context, r request) (struct{}, error) {
	target, ok := r.find("target")
	if !ok {
		return struct{}{}, coded(lacks("target"))
	}
	s.releaseAll(target)
	return struct{}{}, nil
}

func (s *service) releaseAll(v tnkvalue.Value) {
	if isHandle(v) {
		if id, err := s.id(v); err == nil {
			_ = s.objects.Release(id)
			s.failures.Delete(id)
		}
		return
	}
	for inner := range contents(v) {
		s.releaseAll(inner)
	}
}
