"""A host that shares no code with the Go one: host.py SCENARIO LIBRARY."""

from __future__ import annotations

import ctypes
import struct
import sys
from concurrent.futures import ThreadPoolExecutor
from ctypes import POINTER, c_char_p, c_int32, c_size_t, c_uint16, c_uint32, c_uint64, c_void_p

FINI = 0xFFFFFFFF
I32, I64, STRING, BYTES, HANDLE = 2, 3, 6, 7, 8
BUFFERS = (c_char_p, c_size_t, c_void_p, POINTER(c_size_t))
Entry = tuple[int, bytes]


class TypeBox(ctypes.Structure):
    _fields_ = (
        ("tag", c_uint32),
        ("version", c_uint16),
        ("size", c_uint16),
        ("name", c_char_p),
        ("resolve", ctypes.CFUNCTYPE(c_uint32, c_char_p)),
        ("invoke_id", ctypes.CFUNCTYPE(c_int32, c_uint32, c_uint32, *BUFFERS)),
        ("capabilities", c_uint64),
    )


def tlv(*entries: Entry) -> bytes:
    body = b"".join(struct.pack("<BBH", tag, 0, len(data)) + data for tag, data in entries)
    return struct.pack("<HH", 1, len(entries)) + body


def i32(n: int) -> Entry:
    return I32, struct.pack("<i", n)


def text(s: str) -> Entry:
    return STRING, s.encode()


def handle(type_id: int, instance: int) -> Entry:
    return HANDLE, struct.pack("<II", type_id, instance)


def instance_in(result: bytes, type_id: int) -> int:
    instance = int.from_bytes(result[-4:], "little")
    assert result == tlv(handle(type_id, instance)), result
    return instance


class Box:
    def __init__(self, library: ctypes.CDLL, name: str, type_id: int, abi: int) -> None:
        self.type_id, self.abi = type_id, abi
        self.v2 = TypeBox.in_dll(library, f"nyash_typebox_{name}")
        head = self.v2.tag, self.v2.version, self.v2.size, self.v2.name, self.v2.capabilities
        assert head == (0x54594258, 1, 40, name.encode(), 0), head
        self.v1 = library.nyash_plugin_invoke
        self.v1.argtypes = (c_uint32, c_uint32, c_uint32, *BUFFERS)

    def once(self, instance: int, method: int, args: bytes, room: int) -> tuple[int, int, bytes]:
        """Returns the code, the length and the result. A room of 0 passes NULL."""
        out, size = ctypes.create_string_buffer(b"\xaa" * (room + 1)), c_size_t(room)
        buffers = args, len(args), out if room else None, ctypes.byref(size)
        if self.abi == 1:
            code = self.v1(self.type_id, method, instance, *buffers)
        else:
            code = self.v2.invoke_id(instance, method, *buffers)
        assert out.raw[room] == 0xAA, "written past the buffer"
        return code, size.value, out.raw[: min(room, size.value)]

    def call(self, instance: int, method: int, *args: Entry) -> bytes:
        """Calls in two phases, as the specifications have it."""
        code, size, _ = self.once(instance, method, tlv(*args), 0)
        assert code == -1, code
        code, _, result = self.once(instance, method, tlv(*args), size)
        assert code == 0, code
        return result

    def code(self, instance: int, method: int, *args: Entry) -> int:
        """Calls once with 1024 bytes, as Nyash's hosts do."""
        return self.once(instance, method, tlv(*args), 1024)[0]

    def birth(self) -> int:
        return int(struct.unpack("<I", self.call(0, 0))[0])


def kit(library: ctypes.CDLL, abi: int) -> None:
    box = Box(library, "TallyBox", 7, abi)
    assert [box.v2.resolve(name) for name in (b"birth", b"plus", b"fini", b"nope", None)] == [0, 4, FINI, 0, 0]
    a = box.birth()
    assert box.birth() == a + 1, "a probe used up an id"
    assert box.call(a, 1) == tlv(i32(1))
    assert box.once(a, 2, tlv(text("ab"), i32(3000)), 1024)[:2] == (-1, 6008)
    assert box.call(a, 2, text("ab"), i32(3000)) == tlv(text("ab" * 3000))
    assert box.call(a, 2, (BYTES, b"x"), (I64, struct.pack("<q", 2))) == tlv(text("xx"))
    assert box.call(a, 1) == tlv(i32(4)), "a method ran twice"
    total = instance_in(box.call(a, 4, handle(7, a)), 7)
    assert box.call(total, 1) == tlv(i32(9))

    assert box.code(a, 3) == -5
    assert box.code(a, 2, text("x"), i32(65536)) == -5
    assert box.code(a, 99) == -3
    assert box.code(a, 2, i32(1), i32(1)) == -4
    assert box.code(9999, 1) == -8

    shared = box.birth()
    with ThreadPoolExecutor(8) as pool:
        counts = set(pool.map(lambda _: box.call(shared, 1), range(400)))
    assert counts == {tlv(i32(n)) for n in range(1, 401)}

    assert [box.code(total, FINI), box.code(total, FINI)] == [0, -8]
    library.nyash_plugin_shutdown()
    assert box.code(a, 1) == -8
    assert box.call(box.birth(), 5) == tlv(i32(4 if abi == 1 else 9))


def python(library: ctypes.CDLL, abi: int) -> None:
    runtimes, objects = Box(library, "PyRuntimeBox", 40, abi), Box(library, "PyObjectBox", 41, abi)
    runtime = runtimes.birth()
    module = instance_in(runtimes.call(runtime, 2, text("itertools")), 41)
    count = instance_in(objects.call(instance_in(objects.call(module, 1, text("count")), 41), 2), 41)
    builtins = instance_in(runtimes.call(runtime, 12, text("builtins")), 41)
    step = instance_in(objects.call(builtins, 11, text("next")), 41)

    def advance(_: int) -> bytes:
        return objects.call(instance_in(objects.call(step, 2, handle(41, count)), 41), 3)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(advance, range(40))) == {tlv(text(str(n))) for n in range(40)}
    assert objects.call(module, 1, text("nope"))[8:].startswith(b"AttributeError")
    assert objects.code(module, 11, text("nope")) == -5
    assert objects.code(0, 0) == -3
    assert [objects.code(count, FINI), objects.code(count, 3)] == [0, -8]
    library.nyash_plugin_shutdown()


def main() -> None:
    library = ctypes.CDLL(sys.argv[2])
    for abi in (1, 2):
        assert (library.nyash_plugin_abi(), library.nyash_plugin_init()) == (1, 0)
        {"kit": kit, "python": python}[sys.argv[1]](library, abi)


if __name__ == "__main__":
    main()
