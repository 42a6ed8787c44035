"""Lists the files that Python reads, as it reads them, so that a crash loses none."""

import os
import sys
from importlib.util import source_from_cache
from typing import Any


def record(list_path: str) -> None:
    seen = set()

    def note(path: str) -> None:
        if path.endswith(".pyc"):
            try:
                path = source_from_cache(path)
            except ValueError:
                pass  # it has no source
        if (path := os.path.abspath(path)) not in seen and not path.startswith(("/dev/", "/proc/", "/sys/")):
            seen.add(path)
            with open(list_path, "ab") as file:
                file.write(os.fsencode(path) + b"\0")

    def audit(event: str, args: tuple[Any, ...]) -> None:
        if event == "import":
            path = args[1]  # of a compiled module
        elif event in ("os.listdir", "os.scandir") or (event == "open" and not args[2] & (os.O_WRONLY | os.O_CREAT)):
            path = args[0]
        else:
            return
        try:
            if isinstance(path, (str, bytes, os.PathLike)):
                note(os.fsdecode(path))
        except OSError:
            pass  # the test has ended

    note(sys.executable)
    for module in list(sys.modules.values()):
        if isinstance(path := getattr(module, "__dict__", {}).get("__file__"), str):
            note(path)
    sys.addaudithook(audit)
