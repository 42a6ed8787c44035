"""Instants and durations, as whole seconds and nanoseconds."""

from __future__ import annotations

import sys
from datetime import date, datetime, timedelta, timezone

from ..call import field
from ..errors import TypeMismatch
from .foreign import is_a

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EPOCH_DAY = date(1970, 1, 1).toordinal()
_BILLION = 10**9
_NANOSECONDS = {"W": 604800 * _BILLION, "D": 86400 * _BILLION, "h": 3600 * _BILLION, "m": 60 * _BILLION}
_NANOSECONDS |= {"s": _BILLION, "ms": 10**6, "us": 1000, "ns": 1}


def encode(obj: Any) -> str | None:
    """The text of a date, datetime or timedelta, also of pandas or NumPy. A naive time counts as UTC."""
    if isinstance(obj, datetime):
        offset = obj.utcoffset()
        seconds = (obj.toordinal() - _EPOCH_DAY) * 86400 + obj.hour * 3600 + obj.minute * 60 + obj.second
        nanos = seconds * _BILLION + obj.microsecond * 1000 + getattr(obj, "nanosecond", 0)
        if offset is None:
            return _text("datetime", nanos)
        return _text("datetime", nanos - _nanos(offset), f',"offset":{int(offset.total_seconds())}')
    if isinstance(obj, date):
        return _text("datetime", (obj.toordinal() - _EPOCH_DAY) * 86400 * _BILLION)
    if isinstance(obj, timedelta):
        return _text("timedelta", _nanos(obj))
    instant = is_a(obj, "numpy", "datetime64")
    if not instant and not is_a(obj, "numpy", "timedelta64"):
        return None

    datetime_data = sys.modules["numpy"].datetime_data

    unit, step = datetime_data(obj.dtype)
    if instant and unit in ("Y", "M"):
        obj, unit, step = obj.astype("datetime64[D]"), "D", 1
    if unit not in _NANOSECONDS:
        return None
    return _text("datetime" if instant else "timedelta", int(obj.astype("int64")) * step * _NANOSECONDS[unit])


def decode_datetime(node: dict[str, Any]) -> datetime:
    offset = field(node, "offset", int) if "offset" in node else None
    try:
        local = datetime(1970, 1, 1) + (decode_timedelta(node) + timedelta(seconds=offset or 0))
        return local if offset is None else local.replace(tzinfo=timezone(timedelta(seconds=offset)))
    except (OverflowError, ValueError) as error:
        raise TypeMismatch(f"the time is outside what a datetime holds, the years 1 to 9999: {error}") from None


def decode_timedelta(node: dict[str, Any]) -> timedelta:
    """Python counts in microseconds, so this rounds down to one."""
    try:
        return timedelta(seconds=field(node, "seconds", int), microseconds=field(node, "nanos", int) // 1000)
    except OverflowError as error:
        raise TypeMismatch(f"the duration is outside what a timedelta holds: {error}") from None


def _nanos(span: timedelta) -> int:
    whole = (span.days * 86400 + span.seconds) * _BILLION + span.microseconds * 1000
    return whole + getattr(span, "nanoseconds", 0)


def _text(kind: str, total: int, more: str = "") -> str | None:
    seconds, nanos = divmod(total, _BILLION)
    return f'{{"kind":"{kind}","seconds":{seconds},"nanos":{nanos}{more}}}' if abs(seconds) < 1 << 62 else None
