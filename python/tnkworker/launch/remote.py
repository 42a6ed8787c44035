"""Starts the worker on the far side of a command such as ssh, where the host can send it no signal."""

# No `from __future__` here: the working directory is still at the front of sys.path.
import os
import sys

from . import child

_ORPHAN_SECONDS = 30
_LOOK_AGAIN_SECONDS = 1
_LINGER_SECONDS = 0.1  # for the worker's children to follow it


def main(arguments: list[bytes], environment: list[bytes], folder: bytes) -> int:
    for pair in environment:
        name, _, value = os.fsdecode(pair).partition("=")
        os.environ[name] = value
    if folder:
        try:
            os.chdir(folder)
        except OSError as error:
            sys.exit(f"tnkworker: cannot work in {os.fsdecode(folder)}: {error.strerror}")
    if sys.platform != "win32":
        _start_guard()
    return child.main(list(map(os.fsdecode, arguments)))


def _start_guard() -> None:
    """Leave a process that kills the worker's group, which a worker stuck in C could not do for itself."""
    if os.getpgrp() != os.getpid():
        os.setpgid(0, 0)
    watched, held = os.pipe()
    if forked := os.fork():
        os.waitpid(forked, 0)
        os.close(watched)
        own = [held]
        os.register_at_fork(after_in_child=lambda: os.close(own.pop()) if own else None)
        return
    try:
        if not os.fork():  # twice, so that os.wait in user code does not find it
            os.close(held)
            _guard(watched)
    finally:
        os._exit(0)


def _guard(worker: int) -> None:
    """Wait until the worker ends, or nobody reads the wire, or the wire's input ended long ago."""
    sys.path[:] = filter(None, sys.path)
    import select
    import time
    from _signal import SIGKILL  # type: ignore[import-not-found]

    os.close(2)
    poller = select.poll()
    poller.register(worker, select.POLLIN)
    poller.register(0, getattr(select, "POLLRDHUP", select.POLLHUP))
    poller.register(1, select.POLLHUP)
    # Darwin stops watching a descriptor at its first input, and would miss the end if it were not asked again.
    while not (events := poller.poll(None if sys.platform == "linux" else _LOOK_AGAIN_SECONDS * 1000)):
        pass
    if [descriptor for descriptor, _ in events] == [0]:
        poller.unregister(0)
        poller.poll(_ORPHAN_SECONDS * 1000)
    os.closerange(0, 2)
    time.sleep(_LINGER_SECONDS)
    os.killpg(0, SIGKILL)
