"""The hook of breakpoint(). It imports the debugger only when that is needed."""

from __future__ import annotations

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def install() -> None:
    if sys.breakpointhook is sys.__breakpointhook__:  # otherwise a preloaded module has chosen a debugger
        sys.breakpointhook = _hook


def _hook(*args: Any, **kwargs: Any) -> Any:
    if os.environ.get("PYTHONBREAKPOINT"):
        return sys.__breakpointhook__(*args, **kwargs)
    from .debugger import stop_in

    return stop_in(sys._getframe(1), *args, **kwargs)
