"""Keeps CPython away from the functions that Wine 8 has only as stubs, which abort. It is not for Windows itself."""

import ctypes
import sys

_EXECUTE_READ_WRITE = 0x40
# NumPy takes complex numbers apart with these. One of two floats comes in rcx, and a larger one where rcx points.
_BODIES = {
    "crealf": "66 0f 6e c1 c3",  # movd xmm0, ecx; ret
    "cimagf": "48 c1 e9 20 66 0f 6e c1 c3",  # shr rcx, 32; movd xmm0, ecx; ret
    "creal": "f2 0f 10 01 c3",  # movsd xmm0, [rcx]; ret
    "cimag": "f2 0f 10 41 08 c3",  # movsd xmm0, [rcx+8]; ret
}
_BODIES |= {name + "l": _BODIES[name] for name in ("creal", "cimag")}

if sys.platform == "win32":
    import _winapi

    vars(_winapi).pop("CopyFile2", None)  # shutil then copies by itself
    sys.modules["_wmi"] = None  # platform then asks the registry

    for name, text in _BODIES.items():
        stub, body = ctypes.cast(ctypes.cdll.ucrtbase[name], ctypes.c_void_p), bytes.fromhex(text)
        ctypes.windll.kernel32.VirtualProtect(stub, len(body), _EXECUTE_READ_WRITE, ctypes.byref(ctypes.c_ulong()))
        ctypes.memmove(stub, body, len(body))
