package pychild

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// isTagged reports whether v is a map of the given kind that has the given member.
func isTagged(v tnkvalue.Value, kind, member string) bool {
	if v.Kind() != tnkvalue.KindDict || v.Len() > 4 {
		return false
	}
	tag, _ := request{v}.member("kind").Text()
	return tag == kind && request{v}.has(member)
}

func isHandle(v tnkvalue.Value) bool { return isTagged(v, "handle", "session_id") }

func isModule(v tnkvalue.Value) bool { return v.Len() == 2 && isTagged(v, "module", "module") }

// isStandIn reports whether v is a map that does not stand for a dict.
func isStandIn(v tnkvalue.Value) bool { return isHandle(v) || isModule(v) || isForm(v) }

// id refuses a handle of an earlier child, whose number may be in use again.
func (s *service) id(handle tnkvalue.Value) (handles.ID, error) {
	r := request{handle}
	id, ok := r.member("id").Int()
	if !ok {
		return 0, fmt.Errorf("%w: a handle's id must be an integer, got %.40s", bridge.ErrProtocol, r.member("id"))
	}
	if session, _ := r.member("session_id").Text(); session != s.objects.ID() {
		return 0, fmt.Errorf("%w: handle %d is from another child process", bridge.ErrStaleHandle, id)
	}
	return handles.ID(id), nil
}

func (s *service) object(handle tnkvalue.Value) (bridge.Object, error) {
	id, err := s.id(handle)
	if err != nil {
		return bridge.Object{}, err
	}
	return s.objects.Get(id)
}

// target returns the object that the request is about. Plain data serves too,
// since a parent cannot always know whether a result was copied.
func (j *job) target() (o bridge.Object, err error) {
	v := j.member("target")
	switch {
	case !j.has("target"):
		return o, lacks("target")
	case isHandle(v):
		return j.object(v)
	case isModule(v):
		var name string
		if name, err = (request{v}).text("module"); err == nil {
			o, err = j.session.Import(j.ctx, name)
		}
	default:
		var data any
		if data, err = j.operand(v); err == nil {
			o, err = j.session.Call(j.ctx, "builtins.tuple", []any{data})
		}
		if err == nil {
			defer o.Close()
			o, err = o.Item(j.ctx, 0)
		}
	}
	j.temporary = append(j.temporary, o)
	return o, err
}

func (j *job) arguments() ([]any, error) {
	if err := j.check("args", tnkvalue.KindList, "an array"); err != nil {
		return nil, err
	}
	var args []any
	for v := range contents(j.member("args")) {
		arg, err := j.operand(v)
		if err != nil {
			return nil, fmt.Errorf("%w, in argument %d", err, len(args)+1)
		}
		args = append(args, arg)
	}
	keywords, err := j.keywords("kwargs")
	for _, keyword := range keywords {
		args = append(args, keyword)
	}
	return args, err
}

func (j *job) keywords(member string) (keywords []bridge.Keyword, _ error) {
	if err := j.check(member, tnkvalue.KindDict, "an object"); err != nil {
		return nil, err
	}
	for key, v := range j.member(member).Entries() {
		name, ok := key.Text()
		if !ok {
			return nil, fmt.Errorf("%w: a key of %s must be a string, got %s", bridge.ErrProtocol, member, key.Kind())
		}
		arg, err := j.operand(v)
		if err != nil {
			return nil, fmt.Errorf("%w, in argument %s", err, name)
		}
		keywords = append(keywords, bridge.Kw(name, arg))
	}
	return keywords, nil
}

// operand returns v as the bridge takes it, with objects in the place of handles.
func (j *job) operand(v tnkvalue.Value) (_ any, err error) {
	switch {
	case isHandle(v):
		return j.object(v)
	case v.Kind() != tnkvalue.KindList || !refers(v):
		return j.resolve(v)
	}
	items := make([]any, v.Len())
	for i := 0; i < len(items) && err == nil; i++ {
		items[i], err = j.operand(v.Index(i))
	}
	return items, err
}

// resolve is operand within a dict, which keeps its order only as a Value. The
// bridge does not check the handles in one, so each is tried out first.
func (j *job) resolve(v tnkvalue.Value) (tnkvalue.Value, error) {
	switch {
	case isHandle(v):
		o, err := j.object(v)
		if err == nil {
			_, err = o.Op(j.ctx, "is", nil)
		}
		return o.Value(), err
	case isModule(v):
		name, err := request{v}.text("module")
		return tnkvalue.Module(name), err
	case !refers(v):
		return v, nil
	}
	resolved, err := rebuild(v, func(_, inner tnkvalue.Value) (tnkvalue.Value, error) { return j.resolve(inner) })
	if err != nil || !isForm(v) {
		return resolved, err
	}
	return readForm(request{resolved})
}

// refers reports whether there is a handle, a module or a form in v.
func refers(v tnkvalue.Value) bool {
	if v.Len() == 0 {
		return false
	}
	for inner := range contents(v) {
		if refers(inner) {
			return true
		}
	}
	return isStandIn(v)
}
