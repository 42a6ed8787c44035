"""The host's own Python code. It is kept as real files, which child processes need, or else in memory."""

from __future__ import annotations

import atexit
import os
import shutil
import subprocess
import sys
import tempfile

from ..errors import ProtocolError, shorten

# It outlives a worker that is killed along with its host. It keeps the worker's stderr open, so a host waits for it.
_JANITOR = """\
import os, signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.read(0, 1)
import shutil
shutil.rmtree(sys.argv[1], ignore_errors=True)
"""
_IN_MEMORY = "<tnkbridge>"  # the root, where no folder can be made

_folders: dict[int, str] = {}
_root = ""
_owner = 0
_janitor: subprocess.Popen[bytes] | None = None


def append(folder: int, path: str, data: bytes) -> str:
    """Add data to a file in a numbered folder, and return the root. A new folder comes after the earlier ones."""
    parts = path.split("/")
    if any(part in ("", ".", "..") or "\0" in part or os.path.basename(part) != part for part in parts):
        raise ProtocolError(f"{shorten(path, 200)!r} is not a relative path with / between its names")
    if folder not in _folders:
        _folders[folder] = os.path.join(_root or _make_root(), str(folder))
        sys.path.insert(_place(), _folders[folder])
    target = os.path.join(_folders[folder], *parts)
    if _root == _IN_MEMORY:
        from ..host import memory_files

        memory_files.append(target, data)
    else:
        os.makedirs(os.path.dirname(target), exist_ok=True)
        with open(target, "ab") as file:
            file.write(data)
    sys.path_importer_cache.pop(_folders[folder], None)  # it may have been listed without this file
    return _root


def _place() -> int:
    """After the standard library and the import path; before the working directory and installed packages."""
    library = os.path.dirname(os.__file__)
    for place in range(sys.path.index(library) if library in sys.path else 0, len(sys.path)):
        if not sys.path[place] or sys.path[place].endswith(("site-packages", "dist-packages")):
            return place
    return len(sys.path)


def _make_root() -> str:
    global _root, _owner, _janitor
    prefix = os.environ.pop("TNKWORKER_FOLDER", "")  # the host removes a folder whose name starts so
    try:
        _root, _owner = tempfile.mkdtemp(prefix=prefix or "tnkbridge-"), os.getpid()
    except OSError:
        _root = _IN_MEMORY
        return _root
    atexit.register(remove)  # ahead of any user code, so it runs after all of that
    # A host that is process 1 would inherit the janitor, and never wait for it. Nor can a janitor outlive it.
    if not (prefix and os.getppid() == 1) and not os.environ.get("TNKWORKER_CONFINED"):
        _janitor = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _JANITOR, _root],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
    return _root


def remove() -> None:
    """Delete the files, unless this is a forked child."""
    if _root == _IN_MEMORY:
        from ..host import memory_files

        memory_files.clear()
    elif os.getpid() == _owner:
        atexit.unregister(remove)
        shutil.rmtree(_root, ignore_errors=True)
        if _janitor is not None:
            _janitor.kill()
            _janitor.communicate()
