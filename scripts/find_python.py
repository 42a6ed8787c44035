"""Prints the path of a supported CPython on this machine.

usage: find_python.py default|oldest

The default is the first one found, starting with the interpreter that runs this file, which may itself be too old.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

MINIMUM = (3, 10)
PROBE = "import sys; print(sys.implementation.name, *sys.version_info[:3], sys.executable)"


def candidates() -> "list[Path]":
    """Lists the likely interpreters on PATH and among those that pyenv and uv have installed."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    for root in (
        Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv", "versions"),
        Path(os.environ.get("UV_PYTHON_INSTALL_DIR") or Path.home() / ".local/share/uv/python"),
    ):
        folders += sorted(root.glob("*/bin"))
    paths = [Path(sys.executable)]
    for folder in folders:
        paths += sorted(path for path in folder.glob("python3*") if re.fullmatch(r"python3(\.\d\d+)?", path.name))
    return list(dict.fromkeys(path.resolve() for path in paths))


def inspect(path: Path) -> "tuple[tuple[int, ...], str] | None":
    """Returns the version and the executable behind any shim, or None if path is no supported CPython."""
    try:
        output = subprocess.check_output([str(path), "-ISc", PROBE], stderr=subprocess.DEVNULL, timeout=30)
        name, *numbers, executable = os.fsdecode(output).strip().split(" ", 4)
        version = tuple(map(int, numbers))
    except (OSError, ValueError, subprocess.SubprocessError):
        return None
    return (version, executable) if name == "cpython" and version >= MINIMUM else None


def main() -> None:
    which = " ".join(sys.argv[1:])
    if which not in ("default", "oldest"):
        sys.exit(__doc__)
    found = filter(None, map(inspect, candidates()))
    if which != "default":
        found = filter(None, sorted(found))
    for _, executable in found:
        print(executable)
        return
    sys.exit("found no CPython 3.10 or later on PATH, or installed by pyenv or uv")


if __name__ == "__main__":
    main()
