package native

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"structs"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
)

// typeBox is the C struct that a symbol nyash_typebox_<Box> names.
type typeBox struct {
	_                       structs.HostLayout
	tag                     uint32
	version, size           uint16
	name, resolve, invokeID uintptr
	_                       uint64 // capabilities
}

const typeBoxTag = 0x54594258

// An entry is how one box is called: by invokeID if it has that, or else by invoke.
type entry struct {
	box                       string
	resolve, invokeID, invoke uintptr
}

// local is a library in this process. It is never unloaded, since code of its
// own may still run in threads and destructors.
type local struct {
	handle  uintptr
	entries []entry
	result  []byte // the buffer that every call is offered first

	// The arguments of the call in progress.
	args, buffer []byte
	length       uintptr
	words        [7]uintptr
}

// Load loads a library into this process.
func Load(path string) (Module, error) {
	handle, err := open(path)
	if err != nil {
		return nil, err
	}
	return &local{handle: handle, result: make([]byte, bufferSize)}, nil
}

func (l *local) Bind(box string) (Binding, error) {
	slot := slices.IndexFunc(l.entries, func(e entry) bool { return e.box == box })
	if slot < 0 {
		e, err := l.find(box)
		if err != nil {
			return Binding{}, err
		}
		slot, l.entries = len(l.entries), append(l.entries, e)
	}
	if l.entries[slot].invokeID == 0 {
		return Binding{uint32(slot), 1}, nil
	}
	return Binding{uint32(slot), 2}, nil
}

func (l *local) find(box string) (entry, error) {
	name := "nyash_typebox_" + box
	if address := symbol(l.handle, name); address != 0 {
		switch t := *(**typeBox)(unsafe.Pointer(&address)); {
		case t.tag != typeBoxTag:
			return entry{}, fmt.Errorf("%w: %s has the tag %#x, want %#x", ErrABI, name, t.tag, typeBoxTag)
		case t.version != 1:
			return entry{}, fmt.Errorf("%w: %s has version %d, want 1", ErrABI, name, t.version)
		case uintptr(t.size) < unsafe.Sizeof(*t):
			return entry{}, fmt.Errorf("%w: %s has the size %d, want at least %d", ErrABI, name, t.size, unsafe.Sizeof(*t))
		case t.invokeID == 0:
			return entry{}, fmt.Errorf("%w: %s has no invoke_id", ErrABI, name)
		default:
			return entry{box: box, resolve: t.resolve, invokeID: t.invokeID}, nil
		}
	}
	invoke := symbol(l.handle, "nyash_plugin_invoke")
	if invoke == 0 {
		return entry{}, fmt.Errorf("%w: the library exports neither %s nor nyash_plugin_invoke", ErrABI, name)
	}
	if version, ok := l.optional("nyash_plugin_abi"); ok && version != 1 {
		return entry{}, fmt.Errorf("%w: nyash_plugin_abi gives version %d, want 1", ErrABI, version)
	}
	return entry{box: box, invoke: invoke}, nil
}

// optional calls a function if the library has it. Some have an init that takes
// a pointer to a table of the host's, and they get NULL.
func (l *local) optional(name string) (result int32, ok bool) {
	function := symbol(l.handle, name)
	if function == 0 {
		return 0, false
	}
	r, _, _ := purego.SyscallN(function, 0)
	return int32(r), true
}

func (l *local) Init() error {
	if code, _ := l.optional("nyash_plugin_init"); code != 0 {
		return fmt.Errorf("nyash_plugin_init returned %d: %w", code, bid.Code(code))
	}
	return nil
}

func (l *local) Shutdown() error {
	l.optional("nyash_plugin_shutdown")
	flush()
	return nil
}

func (l *local) Resolve(slot uint32, method string) (uint32, error) {
	resolve := l.entries[slot].resolve
	if resolve == 0 || strings.ContainsRune(method, 0) {
		return 0, nil
	}
	name := append([]byte(method), 0)
	id, _, _ := purego.SyscallN(resolve, uintptr(unsafe.Pointer(&name[0])))
	return uint32(id), nil
}

func (l *local) Invoke(to Target, args []byte) (bid.Code, []byte, error) {
	buffer := l.result
	code := l.call(to, args, buffer)
	if code == bid.ShortBuffer && l.length < bufferSize { // it had the room, and insists on two phases
		code = l.call(to, args, buffer)
	}
	for retries := 0; code == bid.ShortBuffer && l.length > uintptr(len(buffer)) && l.length <= MaxResult && retries < maxRetries; retries++ {
		buffer = make([]byte, l.length) // for this call only, so that one large result pins no memory
		code = l.call(to, args, buffer)
	}
	switch size := uintptr(len(buffer)); {
	case code == bid.ShortBuffer, l.length == size && binary.LittleEndian.Uint64(buffer) == 0:
		return code, nil, nil
	case l.length <= size:
		return code, buffer[:l.length], nil
	case code != bid.OK:
		return code, nil, nil
	}
	return code, nil, fmt.Errorf("%w: a result of %d bytes in a buffer of %d", ErrABI, l.length, len(buffer))
}

// call passes a pointer to the arguments even if they are empty, so args must have a capacity.
func (l *local) call(to Target, args, buffer []byte) bid.Code {
	clear(buffer[:8]) // many a method succeeds and writes nothing
	l.length = uintptr(len(buffer))
	// A variadic call would allocate. The addresses stay valid as integers because all three are on the heap.
	l.args, l.buffer = args, buffer
	list, result, length := uintptr(unsafe.Pointer(unsafe.SliceData(l.args))), uintptr(unsafe.Pointer(&l.buffer[0])), uintptr(unsafe.Pointer(&l.length))
	e := &l.entries[to.Slot]
	function, words := e.invokeID, append(l.words[:0], uintptr(to.Instance), uintptr(to.Method))
	if function == 0 {
		function, words = e.invoke, append(l.words[:0], uintptr(to.Type), uintptr(to.Method), uintptr(to.Instance))
	}
	code, _, _ := purego.SyscallN(function, append(words, list, uintptr(len(args)), result, length)...)
	l.buffer = nil
	return bid.Code(int32(code))
}
