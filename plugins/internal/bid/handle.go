package bid

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The Type of the handles that stand for tag 8 and tag 9.
const (
	pluginHandle = "PluginHandle"
	hostHandle   = "HostHandle"
)

// A Ref names an instance as its plugin does.
type Ref struct{ Type, Instance uint32 }

// Append appends r as an entry.
func (r Ref) Append(dst []byte) []byte {
	return le.AppendUint32(le.AppendUint32(header(dst, Handle, 8), r.Type), r.Instance)
}

// Value returns r as a handle of no session.
func (r Ref) Value() tnkvalue.Value {
	return tnkvalue.Handle{Type: pluginHandle, ID: fmt.Sprintf("%d:%d", r.Type, r.Instance)}.Value()
}

// RefOf undoes [Ref.Value].
func RefOf(v tnkvalue.Value) (Ref, bool) {
	h, ok := v.Handle()
	if !ok || h.Type != pluginHandle || h.SessionID != "" {
		return Ref{}, false
	}
	left, right, _ := strings.Cut(h.ID, ":")
	typeID, err1 := strconv.ParseUint(left, 10, 32)
	instance, err2 := strconv.ParseUint(right, 10, 32)
	return Ref{uint32(typeID), uint32(instance)}, err1 == nil && err2 == nil
}

// IsHostHandle reports whether v is a handle of tag 9, which only a host can interpret.
func IsHostHandle(v tnkvalue.Value) bool {
	_, ok := hostHandleOf(v)
	return ok
}

func hostHandleOf(v tnkvalue.Value) (uint64, bool) {
	h, ok := v.Handle()
	if !ok || h.Type != hostHandle || h.SessionID != "" {
		return 0, false
	}
	id, err := strconv.ParseUint(h.ID, 10, 64)
	return id, err == nil
}
