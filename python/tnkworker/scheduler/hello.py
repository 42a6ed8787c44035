"""The handshake that leaves plain mode."""

from __future__ import annotations

import os
import sys
from _json import encode_basestring_ascii as quote

from .. import __version__
from ..call import field
from ..commands.progress import Progress
from ..commands.table import COMMANDS
from ..errors import ProtocolError
from ..values import arena
from ..values.decode_exact import ExactDecoder
from ..values.encode_exact import ExactEncoder
from . import brief
from .job import Job
from .loop import Loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..call import Call

_FEATURES = ("values", "interrupts", "partial", "brief", "callbacks", "async", "packed", "shared_memory")
_NEED_VALUES = ("brief", "callbacks", "packed", "shared_memory")


def accept(
    call: Call, loop_type: type[Loop] = Loop, attach: Callable[[bool], arena.Arena | None] = arena.attach
) -> Loop:
    """Turn on the features that the client asks for and this worker has, and say which those are."""
    asked = field(call.request, "features", list) if "features" in call.request else []
    if not all(type(feature) is str for feature in asked):
        raise ProtocolError("'features' must be an array of strings")
    features = [feature for feature in _FEATURES if feature in asked]
    server = call.server
    if "values" not in features:
        features = [feature for feature in features if feature not in _NEED_VALUES]
    if "brief" in features and server.config.max_message < brief.LONGEST:
        features.remove("brief")
    if sys.byteorder != "little":
        features = [feature for feature in features if feature not in ("packed", "shared_memory")]
    ExactEncoder.packs = "packed" in features
    ExactEncoder.arena = attach("shared_memory" in features)
    if "shared_memory" in features and ExactEncoder.arena is None:
        features.remove("shared_memory")

    if (spin := os.environ.pop("TNKWORKER_SPIN", "")).isdecimal():  # microseconds, from a host whose client is far off
        server.wire.spin_seconds = int(spin) / 1e6

    server.commands = COMMANDS
    server.store.prefix = f"h{os.urandom(4).hex()}-"  # so that an id from a worker that crashed names nothing here
    call.meta = (
        f'{{"worker":"{__version__}","features":[{",".join(map(quote, features))}],"pid":{os.getpid()},'
        f'"python":{quote(sys.version.split()[0])},"executable":{quote(sys.executable)}}}'
    )
    loop = loop_type(server, frozenset(features))
    server.decoder = ExactDecoder(loop.callbacks)
    Job.awaits = "async" in features
    Progress.enabled = "partial" in features
    server.send(server.success(call, None))
    if "values" in features:
        server.encoder = ExactEncoder
    return loop
