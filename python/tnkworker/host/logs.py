"""Sends `logging` and `warnings` to the host."""

from __future__ import annotations

import logging
import sys

from ..errors import shorten
from .errors import Unreachable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_LONGEST = 1 << 16


class _Forwarder(logging.Handler):
    def __init__(self, send: Callable[..., object]) -> None:
        super().__init__()
        self._send = send

    def createLock(self) -> None:
        self.lock = None  # the host's handler may call Python, which may log from another thread

    def handle(self, record: logging.LogRecord) -> bool:
        try:
            details = {key: _plain(value) for key, value in vars(record).items() if key not in _STANDARD}
            if record.exc_info:
                details["exception"] = _plain(logging.Formatter().formatException(record.exc_info))
            message = _plain(record.getMessage().rstrip())
            self._send(record.levelno, record.name, message, _plain(f"{record.pathname}:{record.lineno}"), details)
        except Unreachable:
            print(self.format(record), file=sys.stderr)
        except Exception:
            self.handleError(record)
        return True


def _plain(value: object) -> object:
    return value if value is None or type(value) in (bool, int, float) else shorten(str(value), _LONGEST)


def forward(send: Callable[..., object], level: int) -> None:
    root = logging.getLogger()
    root.addHandler(_Forwarder(send))
    root.setLevel(level)
    logging.captureWarnings(True)
