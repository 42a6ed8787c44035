//go:build cgo

package export

/*
#include <stddef.h>
#include <stdint.h>
#ifdef _WIN32
#include <windows.h>
static inline uintptr_t tnkbridge_thread(void) { return GetCurrentThreadId(); }
#else
#include <pthread.h>
static inline uintptr_t tnkbridge_thread(void) { return (uintptr_t)pthread_self(); }
#endif
*/
import "C"

import (
	"unsafe"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
)

//export nyash_plugin_abi
func nyash_plugin_abi() C.uint32_t { return 1 }

//export nyash_plugin_init
func nyash_plugin_init() C.int32_t { return 0 }

//export nyash_plugin_shutdown
func nyash_plugin_shutdown() { library.shutdown() }

//export nyash_plugin_invoke
func nyash_plugin_invoke(typeID, method, instance C.uint32_t, args *C.uint8_t, argsLen C.size_t, out *C.uint8_t, outLen *C.size_t) C.int32_t {
	r := request{typeID: uint32(typeID), method: uint32(method), instance: uint32(instance)}
	if args != nil {
		r.args = string(unsafe.Slice((*byte)(args), argsLen))
	}
	if outLen == nil && r.method != bid.Fini {
		return C.int32_t(bid.InvalidArgs)
	}
	var buffer []byte
	if out != nil && outLen != nil {
		buffer = unsafe.Slice((*byte)(out), *outLen)
	}
	code, size := library.invoke(r, uintptr(C.tnkbridge_thread()), buffer)
	if outLen != nil {
		*outLen = C.size_t(size)
	}
	return C.int32_t(code)
}

// tnkbridge_resolve is for the generated typebox.go to call.
//
//export tnkbridge_resolve
func tnkbridge_resolve(typeID C.uint32_t, name *C.char) C.uint32_t {
	return C.uint32_t(library.resolve(uint32(typeID), C.GoString(name)))
}
