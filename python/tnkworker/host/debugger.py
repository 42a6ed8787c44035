"""breakpoint(), on the host's terminal. The worker's stdin is empty, and its session has no terminal."""

from __future__ import annotations

import functools
import os
import pdb
import subprocess
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType
    from typing import TextIO


def stop_in(frame: FrameType, header: str | None = None) -> None:
    try:
        source, sink = _terminal()
    except OSError as error:
        raise RuntimeError(
            f"breakpoint() has no terminal for pdb, because {error}. "
            "Run the program in one, attach with debugpy, or set PYTHONBREAKPOINT=0"
        ) from None
    debugger = pdb.Pdb(stdin=source, stdout=sink, skip=["tnkworker.*"], nosigint=True)
    if header is not None:
        debugger.message(header)
    debugger.set_trace(frame)


def _terminal() -> tuple[TextIO, TextIO]:
    try:
        return _open("CONIN$", "CONOUT$") if sys.platform == "win32" else _open("/dev/tty", "/dev/tty")
    except OSError:
        if sys.platform == "win32":
            raise OSError("the worker has no console") from None
    path, in_foreground = _host_on_linux() if sys.platform == "linux" else _host_by_ps()
    if not path:
        raise OSError("the program that started this worker has none")
    if not in_foreground:  # pdb would take what is typed for the shell
        raise OSError("the program that started this worker is in the background")
    return _open(path, path)


@functools.cache
def _open(source: str, sink: str) -> tuple[TextIO, TextIO]:
    flags = os.O_RDWR | getattr(os, "O_NOCTTY", 0)  # or it could become the worker's own, and send it Ctrl-C
    return open(os.open(source, flags), errors="replace"), open(os.open(sink, flags), "w", 1, errors="replace")


def _host_on_linux() -> tuple[str, bool]:
    pid = os.getppid()
    while True:
        with open(f"/proc/{pid}/stat", "rb") as file:
            parent, group, _, device, foreground = map(int, file.read().rpartition(b")")[2].split()[1:6])
        if device or not parent or not os.path.samefile(f"/proc/{pid}/exe", "/proc/self/exe"):
            break
        pid = parent  # that was the process from which workers are forked
    entries = (entry for folder in ("/dev/pts", "/dev") if device for entry in os.scandir(folder))
    path = next((entry.path for entry in entries if entry.stat(follow_symlinks=False).st_rdev == device), "")
    return path, group == foreground


def _host_by_ps() -> tuple[str, bool]:
    command = ["ps", "-o", "tty=", "-o", "pgid=", "-o", "tpgid=", "-p", str(os.getppid())]
    name, group, foreground = subprocess.run(command, capture_output=True, text=True).stdout.split() or "?01"
    return "" if name.startswith("?") else f"/dev/{name}", group == foreground
