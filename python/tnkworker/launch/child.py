"""Turns a fresh interpreter into a worker."""

# No `from __future__` here: nothing may be imported until the working directory has left the front of sys.path.
import os
import sys


def main(arguments: list[str]) -> int:
    """Serve the wire until it ends, and return the exit status."""
    # Python puts the working directory, or the script's folder, first unless asked not to.
    local = [] if sys.flags.isolated or getattr(sys.flags, "safe_path", False) else [sys.path.pop(0)]

    from ..config import USAGE, Config

    if "--help" in arguments or "-h" in arguments:
        print(USAGE)
        return 0
    try:
        config = Config(arguments)
    except ValueError as error:
        print(f"tnkworker: {error}\n\n{USAGE}", file=sys.stderr)
        return 2
    if sys.platform == "linux" and (channel := os.environ.get("TNKWORKER_CONFINE")):
        from .confine import enter

        enter(config, int(channel))
    add_after_standard_library(config.import_path + local)
    del sys.argv[1:]

    if sys.platform == "linux" and (control := os.environ.pop("TNKWORKER_FORKS", "")):
        from .forks import Parent

        if not Parent(config, int(control)).serve():
            return 0

    from ..names import Names
    from ..policy import Policy
    from ..scheduler.plain import serve
    from .stdio import take_wire

    wire = take_wire(config)
    if config.import_first:
        import traceback  # noqa: F401  # errors need it, and it must not find the program's own token.py

        sys.path[:0] = map(os.path.abspath, config.import_first)
    for module in config.preload:
        Names(Policy(config.allow_name, config.allow_module)).module(module)
    serve(config, wire)
    if sys.platform == "linux" and (confine := sys.modules.get("tnkworker.launch.confine")):
        confine.leave()
    return 0


def add_after_standard_library(folders: list[str]) -> None:
    """Let folders come before installed packages, but never hide a standard module that the worker may yet load."""
    library = os.path.dirname(os.__file__)
    start = sys.path.index(library) if library in sys.path else 0
    installed = (i for i in range(start, len(sys.path)) if sys.path[i].endswith(("site-packages", "dist-packages")))
    place = next(installed, len(sys.path))
    try:
        first = [os.getcwd()] if "" in folders else []  # "" follows os.chdir, and this does not
    except OSError:
        first = []
    sys.path[place:place] = folders + first
