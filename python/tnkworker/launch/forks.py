"""The process that imports modules once, and forks a worker whenever the host asks for one.

Requests and answers are lines of JSON that take turns, on a socket that can carry descriptors.
"""

from __future__ import annotations

import atexit
import fcntl
import gc
import json
import os
import signal
import socket
import sys
import warnings
from _thread import get_ident
from binascii import a2b_base64
from contextlib import suppress

from ..names import Names
from ..policy import Policy
from ..scheduler import hello  # noqa: F401 - so that no worker has to load it
from .stdio import take_streams

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..config import Config

assert sys.platform == "linux"

_MOST_DESCRIPTORS = 8


class Parent:
    def __init__(self, config: Config, control: int) -> None:
        self._config = config
        self._control = socket.socket(fileno=control)
        self._control.set_inheritable(False)
        self._pid = os.getpid()
        self._root = os.environ.pop("TNKWORKER_ROOT", "")  # of the temporary folders, in a sandbox
        self._forks: set[int] = set()
        self._on_child: Any = signal.SIG_DFL

    def serve(self) -> bool:
        """Return True in each worker, and False in the parent once the host has gone."""
        take_streams(self._config)
        if self._root:
            from . import confine  # noqa: F401 - so that no worker has to load it

            atexit.register(self._clean_up)  # ahead of any user code, so it runs after all of that
        while received := self._receive():
            request, descriptors = received
            request.update(zip(request.pop("given", ()), descriptors, strict=True))
            try:
                answer = getattr(self, "_" + request.pop("cmd"))(**request)
            except BaseException as error:
                if os.getpid() != self._pid:
                    raise
                answer = {"error": f"{type(error).__name__}: {error}"[:4000]}
            if os.getpid() != self._pid:
                return True
            for descriptor in descriptors:
                os.close(descriptor)
            try:
                self._control.sendall(json.dumps(answer).encode() + b"\n")
            except OSError:
                break
        for pid in list(self._forks):
            os.killpg(pid, signal.SIGKILL)
            self._reap(pid)
        return False

    def _receive(self) -> tuple[dict[str, Any], list[int]] | None:
        line, descriptors = bytearray(), []
        while not line.endswith(b"\n"):
            try:
                data, more, _, _ = socket.recv_fds(self._control, 1 << 16, _MOST_DESCRIPTORS)
            except OSError:
                return None
            if not data:
                return None
            line += data
            descriptors += more
        return json.loads(line), descriptors

    def _hello(self) -> dict[str, object]:
        return {}

    def _add_file(self, path: str, folder: int = 0, data: str = "") -> dict[str, object]:
        from ..commands import files

        files.append(folder, path, a2b_base64(data))
        return {}

    def _define(self, path: str, data: str = "") -> dict[str, object]:
        from ..host import modules

        modules.define(path, a2b_base64(data).decode(), {})
        return {}

    def _preload(self, modules: tuple[str, ...] = ()) -> dict[str, object]:
        names = Names(Policy(self._config.allow_name, self._config.allow_module))
        for module in modules:
            names.module(module)
        self._control.setblocking(True)  # whatever the modules have made of the default timeout
        if hazard := _hazard():
            return {"hazard": hazard}
        self._on_child = signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # or an exit status could be lost
        # A trial, at which libraries that are ready for a fork stop their threads. The host counts those that are left.
        if not (trial := _fork()):
            os._exit(0)
        os.kill(trial, signal.SIGKILL)
        os.waitpid(trial, 0)
        if self._root:
            _cut_lifeline()
        gc.collect()
        gc.freeze()  # a collection in a worker would write to every object, and so copy its page
        return {}

    def _fork(self, stdout: int, memory: int = -1, ruleset: int = -1, path: str = "", **given: int) -> object:
        """The worker keeps what else is given open, which is its lifeline."""
        if pid := _fork():
            self._forks.add(pid)
            os.setpgid(pid, pid)
            return {"pid": pid}

        self._control.close()
        if self._on_child is not None:
            signal.signal(signal.SIGCHLD, self._on_child)
        for number, name in enumerate(("source", "sink", "stderr")):
            os.dup2(given[name], number)
            os.close(given[name])
        if self._root:
            from .confine import separate

            separate(ruleset, path)
        self._config.stdout_fd = stdout
        if memory >= 0:
            os.environ["TNKWORKER_MEMORY"] = str(memory)
        _reseed()
        _disown_finalizers()
        return None

    def _reap(self, pid: int) -> dict[str, object]:
        os.kill(pid, signal.SIGKILL)  # which does not change the status of one that has ended
        self._forks.remove(pid)
        return {"status": os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])}

    def _clean_up(self) -> None:
        """Do what the host does, in case that has been killed."""
        if os.getpid() == self._pid:
            try:
                import shutil

                for name in os.listdir(self._root):
                    shutil.rmtree(os.path.join(self._root, name), ignore_errors=True)
            finally:
                os.killpg(0, signal.SIGKILL)


def _cut_lifeline() -> None:
    """Outlast a host that is killed, long enough to end the workers: they can cut their own lifelines."""
    for descriptor in range(3, _MOST_DESCRIPTORS):
        with suppress(OSError):
            if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ASYNC:
                os.close(descriptor)


def _fork() -> int:
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of threads, which have been looked into
        return os.fork()


def _hazard() -> str:
    """What Python knows of that a fork could not use."""
    if others := set(sys._current_frames()) - {get_ident()}:
        threading = sys.modules.get("threading")
        names = {thread.ident: thread.name for thread in threading.enumerate()} if threading else {}
        return "the imports left threads running: " + ", ".join(sorted(names.get(i, "unnamed") for i in others))
    if (cuda := sys.modules.get("torch.cuda")) and cuda.is_initialized():
        return "the imports initialized CUDA"
    return ""


def _reseed() -> None:
    """The module random does this for itself."""
    if random := sys.modules.get("numpy.random"):
        random.seed()
    if generator := getattr(sys.modules.get("torch"), "default_generator", None):
        generator.seed()


def _disown_finalizers() -> None:
    """What the imports made is the parent's to clean up, such as a TemporaryDirectory that all workers use."""
    if weakref := sys.modules.get("weakref"):
        for finalizer in list(getattr(weakref.finalize, "_registry", ())):
            finalizer.atexit = False
