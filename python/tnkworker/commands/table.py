"""The commands that `hello` adds, or widens."""

from __future__ import annotations

import os

from ..call import field
from ..errors import ProtocolError, SecurityViolation
from ..values import arena
from . import basic, iteration, memory, source
from .chains import chain
from .lists import call_batch
from .operators import operate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..call import Call


def hello(call: Call) -> object:
    raise ProtocolError("'hello' may be sent only once")


def import_(call: Call) -> object:
    return call.state.names.module(field(call.request, "target", str))


def set_attribute(call: Call) -> object:
    name = field(call.request, "name", str)
    call.state.policy.check_name(name)
    setattr(call.target(), name, call.value("value"))
    return None


def release(call: Call) -> object:
    call.state.store.drop_all(call.session, field(call.request, "targets", list))
    return None


def close_session(call: Call) -> object:
    call.state.store.close(call.session)
    return None


def stats(call: Call) -> object:
    store = call.state.store
    counts = f'"live_handles":{store.live},"sessions":{len(store.sessions)},"memory":{memory.resident()}'
    call.meta = f'{{"pid":{os.getpid()},{counts}}}'
    return None


def limit_memory(call: Call) -> object:
    size = field(call.request, "bytes", int)
    if size < 1:
        raise ProtocolError("'bytes' must be positive")
    memory.limit(size)
    return None


def trim_memory(call: Call) -> object:
    if arena.attached is not None:
        arena.attached.trim()
    return None


def forward_logs(call: Call) -> object:
    from ..host import logs

    logs.forward(call.value("to"), field(call.request, "level", int))
    return None


def add_file(call: Call) -> object:
    if call.state.config.allow_module and os.environ.get("TNKWORKER_FILES") != "1":
        raise SecurityViolation("a worker that allows only listed modules takes no files without TNKWORKER_FILES=1")
    data = call.value("data")
    if not isinstance(data, bytes):
        raise ProtocolError("'data' must be bytes")
    from . import files

    return files.append(field(call.request, "folder", int), field(call.request, "path", str), data)


COMMANDS: dict[str, basic.Command] = basic.COMMANDS | {
    "hello": hello,
    "import": import_,
    "set_attribute": set_attribute,
    "operate": operate,
    "iter": iteration.iter_,
    "iter_next_batch": iteration.iter_next_batch,
    "iter_close": iteration.iter_close,
    "release": release,
    "close_session": close_session,
    "chain": chain,
    "call_batch": call_batch,
    "stats": stats,
    "trim_memory": trim_memory,
    "limit_memory": limit_memory,
    "forward_logs": forward_logs,
    "add_file": add_file,
    "eval": source.eval_,
    "define_module": source.define_module,
    "load_module": source.load_module,
}
