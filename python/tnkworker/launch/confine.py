"""Confines a process by the rules that the host sends. Any failure ends the process before it runs anything else."""

from __future__ import annotations

import atexit
import ctypes
import gc
import io
import os
import socket
import struct
import sys
from contextlib import suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import NoReturn

    from ..config import Config

assert sys.platform == "linux"

_LANDLOCK_RESTRICT_SELF = 446
_PR_SET_NO_NEW_PRIVS = 38
_CAPABILITY_VERSION_3 = 0x20080522
_SECCOMP_SET_MODE_FILTER = 1
_NEW_LISTENER, _WAIT_KILLABLE_RECV = 1 << 3, 1 << 5

_libc = ctypes.CDLL(None, use_errno=True)


def enter(config: Config, channel: int) -> NoReturn:
    """Confine an interpreter that was started with -I -S, and start it again without those."""
    with open("/proc/self/environ", "rb") as file:  # as it was before the loader took its part
        environment = dict(pair.partition(b"=")[::2] for pair in file.read().split(b"\0") if pair)
    del environment[b"TNKWORKER_CONFINE"]
    # The last that the host gives is the lifeline. Any beyond it are files that the host itself has inherited.
    os.closerange(config.stdout_fd + 2, max(map(int, os.listdir("/proc/self/fd"))) + 1)
    cache = os.fsdecode(environment[b"TNKWORKER_CACHE"])
    needed = {*_python(), *config.import_path, *os.environ.get("PYTHONPATH", "").split(":"), os.path.dirname(cache)}

    with socket.socket(fileno=channel) as host:
        host.send(b"\0".join(os.fsencode(os.path.abspath(path)) for path in needed if path))
        message, (ruleset,), _, _ = socket.recv_fds(host, 1 << 16, 1)
        seccomp, capset = struct.unpack_from("II", message)
        _check("no_new_privs", _libc.prctl(_PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0))))
        _call("dropping capabilities", capset, struct.pack("Ii", _CAPABILITY_VERSION_3, 0), bytes(24))
        _restrict(ruleset)
        code = ctypes.create_string_buffer(message[8:])
        program = struct.pack("HP", len(message) // 8 - 1, ctypes.addressof(code))
        flags = _NEW_LISTENER | _WAIT_KILLABLE_RECV
        listener = _call("a seccomp filter with a listener", seccomp, _SECCOMP_SET_MODE_FILTER, flags, program)
        socket.send_fds(host, [b"."], [listener])
        os.close(listener)
    os.execve(sys.executable, [sys.executable, *sys.orig_argv[3:]], environment)


def separate(ruleset: int, folder: str) -> None:
    """Part a fork from its parent and from the other forks, and give it a temporary folder of its own."""
    _restrict(ruleset)
    if os.stat("/proc/self/task").st_nlink != 3:  # only this thread has been restricted
        sys.exit("tnkworker: cannot confine a worker in which a preloaded module starts a thread at each fork")
    if os.getcwd().startswith(os.path.dirname(folder) + "/"):
        os.chdir(folder)
    for name in ("HOME", "TMPDIR"):
        if os.path.dirname(os.environ.get(name, "")) == os.path.dirname(folder):
            os.environ[name] = folder
    if tempfile := sys.modules.get("tempfile"):
        vars(tempfile)["tempdir"] = None


def leave() -> NoReturn:
    """End a fork without taking its modules apart, which would copy their memory and keep the next fork waiting."""
    if threading := sys.modules.get("threading"):
        threading._shutdown()
    atexit._run_exitfuncs()
    # What is frozen is the parent's, and is not listed. A file is closed before the one that it wraps.
    files = [each for each in gc.get_objects() if issubclass(type(each), io.IOBase)]
    for file in sorted(files, key=lambda file: (type(file) is not io.TextIOWrapper, type(file).__module__ == "_io")):
        with suppress(Exception):
            (file.flush if type(file).__module__ == "_io" else file.close)()
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    os._exit(0)


def _restrict(ruleset: int) -> None:
    _call("Landlock", _LANDLOCK_RESTRICT_SELF, ruleset, 0)
    os.close(ruleset)


def _call(purpose: str, *arguments: int | bytes) -> int:
    return _check(purpose, _libc.syscall(*(ctypes.c_long(a) if isinstance(a, int) else a for a in arguments)))


def _check(purpose: str, result: int) -> int:
    if result < 0:
        sys.exit(f"tnkworker: the kernel refuses {purpose}: {os.strerror(ctypes.get_errno())}")
    return result


def _python() -> Iterator[str]:
    """The parts of this Python, found without running any of its packages."""
    import site
    from glob import escape, glob

    prefixes = [sys.base_prefix, sys.base_exec_prefix]
    homes = [os.path.dirname(sys.executable), os.path.dirname(os.path.dirname(sys.executable))]
    environments = [home for home in homes if os.path.isfile(os.path.join(home, "pyvenv.cfg"))]
    yield from (sys.executable, *sys.path)
    for prefix in prefixes + environments:  # not whole, since one may be a home folder or a project
        for part in ("bin", "lib", "lib64", "pyvenv.cfg", "share/zoneinfo", "ssl/cacert.pem"):
            yield os.path.join(prefix, part)

    folders = [folder for home in environments for folder in glob(escape(home) + "/lib*/python*/site-packages")]
    if not environments or _sees_system(environments[0]):
        folders += [*site.getsitepackages(prefixes), site.getusersitepackages()]
    for folder in filter(os.path.isdir, folders):
        yield folder
        for name in os.listdir(folder):
            if name.endswith(".pth"):
                lines = (line.rstrip() for line in _lines(os.path.join(folder, name)))
                yield from (os.path.join(folder, line) for line in lines if not line.startswith(("#", "import ")))


def _sees_system(environment: str) -> bool:
    settings = ("".join(line.lower().split()) for line in _lines(os.path.join(environment, "pyvenv.cfg")))
    return "include-system-site-packages=false" not in settings


def _lines(path: str) -> list[str]:
    try:
        with open(path, encoding="utf-8-sig", errors="surrogateescape") as file:
            return file.readlines()
    except OSError:
        return []
