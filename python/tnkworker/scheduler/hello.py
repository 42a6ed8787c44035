"""The handshake that leaves plain mode."""

from __future__ import annotations

import os
import sys
from _json import encode_basestring_ascii as quote

from .. import __version__
from ..call import field
from ..commands.table import COMMANDS
from ..errors import ProtocolError
from ..host import breakpoints
from ..values import arena
from ..values.decode_exact import ExactDecoder
from ..values.encode_exact import ExactEncoder
from . import brief, replies
from .callbacks import Callbacks
from .loop import Loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..call import Call
    from ..wire.pipe import Wire

_FEATURES = (
    "values",
    "interrupts",
    "partial",
    "brief",
    "callbacks",
    "async",
    "packed",
    "shared_memory",
    "frames",
    "columns",
    "exceptions",
)
_NEED_VALUES = ("frames", "brief", "callbacks", "packed", "shared_memory", "columns", "exceptions")


def accept(
    call: Call,
    wire: Wire,
    loop_type: type[Loop] = Loop,
    attach: Callable[[bool], arena.Arena | None] = arena.open_inherited,
) -> Loop:
    """Turn on the features that the client asks for and this worker has, and say which those are."""
    asked = field(call.request, "features", list) if "features" in call.request else []
    if not all(type(feature) is str for feature in asked):
        raise ProtocolError("'features' must be an array of strings")
    features = [feature for feature in _FEATURES if feature in asked]
    state = call.state
    if "values" not in features:
        features = [feature for feature in features if feature not in _NEED_VALUES]
    if "brief" in features and state.config.max_message < brief.LONGEST:
        features.remove("brief")
    if state.config.threads > 1:  # which is not for the client to choose
        features.append("threads")
    if sys.byteorder != "little":
        features = [feature for feature in features if feature not in ("packed", "shared_memory")]
    if "columns" in features and "packed" not in features:
        features.remove("columns")
    arena.attached = attach("shared_memory" in features)
    if "shared_memory" in features and arena.attached is None:
        features.remove("shared_memory")

    if (spin := os.environ.pop("TNKWORKER_SPIN", "")).isdecimal() and wire.poll_seconds:  # in microseconds
        wire.poll_seconds = int(spin) / 1e6

    state.features = frozenset(features)
    state.commands = COMMANDS
    state.policy.extend(state.config)
    breakpoints.install()
    state.store.prefix = f"h{os.urandom(4).hex()}-"  # so that an id from a worker that crashed names nothing here
    call.meta = (
        f'{{"worker":"{__version__}","features":[{",".join(map(quote, features))}],"pid":{os.getpid()},'
        f'"python":{quote(sys.version.split()[0])},"executable":{quote(sys.executable)}}}'
    )
    loop = loop_type(state, wire)
    state.decoder = ExactDecoder(Callbacks(loop).borrow if "callbacks" in features else None)
    wire.write(replies.success(call, None).encode())
    if "values" in features:
        state.encoder = ExactEncoder
    return loop
