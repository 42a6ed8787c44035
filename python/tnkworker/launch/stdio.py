"""Separates the wire from the standard streams, which belong to user code."""

import faulthandler
import io
import os
import sys

from ..config import Config
from ..wire.pipe import Wire


def take_wire(config: Config) -> Wire:
    """Move the wire to descriptors that no child inherits. Afterwards stdin is empty and stdout is the host's."""
    wire = Wire(os.dup(0), os.dup(1), config)
    take_streams(config)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=wire.disown)
    return wire


def take_streams(config: Config) -> None:
    # First, because a stream remembers whether its descriptor could seek.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)

    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.close(nothing)

    output = config.stdout_fd
    if sys.platform == "win32" and output != 2:
        import msvcrt

        output = msvcrt.open_osfhandle(output, os.O_WRONLY)
    os.dup2(output, 1)
    if output > 2:
        os.close(output)

    faulthandler.enable(2)
