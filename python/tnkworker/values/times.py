"""Instants and durations: one as whole seconds and nanoseconds, and a column as counts of a unit."""

from __future__ import annotations

import sys
from _json import encode_basestring as quote
from _operator import add, attrgetter, floordiv, sub
from datetime import date, datetime, timedelta, timezone, tzinfo
from itertools import repeat

from ..call import field
from ..errors import ProtocolError, TypeMismatch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

GAP = -1 << 63  # the count that stands for None, as it does for NaT
PER_SECOND = {"s": 1, "ms": 1000, "us": 10**6, "ns": 10**9}
_BILLION = 10**9
_EPOCH, _UTC_EPOCH = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=timezone.utc)
_EPOCH_DAY = _EPOCH.toordinal()
_MICROSECOND, _SECOND = timedelta(microseconds=1), timedelta(seconds=1)
_WORTH_NUMPY = 64  # times
_zones: dict[str, tzinfo | None] = {}  # looking for one that is not there is slow


class Ticks:
    """A column of datetimes, counted from 1970 UTC, or of timedeltas. Its members are columns of integers."""

    offsets: Any = None  # from UTC, in seconds; without them the times are naive
    zone: str | None = None

    def __init__(self, of: str, counts: Any, unit: str) -> None:
        self.of = of
        self.counts = counts
        self.unit = unit


class _Instant(datetime):
    nanosecond = 0  # as pandas names it


class _Duration(timedelta):
    nanoseconds = 0


def encode(obj: Any, *, with_zone: bool) -> str | None:
    """The text of a date, datetime or timedelta, also of pandas. A naive time counts as UTC."""
    if isinstance(obj, datetime):
        offset = obj.utcoffset()
        seconds = (obj.toordinal() - _EPOCH_DAY) * 86400 + obj.hour * 3600 + obj.minute * 60 + obj.second
        nanos = seconds * _BILLION + obj.microsecond * 1000 + getattr(obj, "nanosecond", 0)
        if offset is None:
            return text("datetime", nanos)
        zone = zone_member(zone_name(obj.tzinfo)) if with_zone else ""
        return text("datetime", nanos - _nanos(offset), f',"offset":{int(offset.total_seconds())}{zone}')
    if isinstance(obj, date):
        return text("datetime", (obj.toordinal() - _EPOCH_DAY) * 86400 * _BILLION)
    return text("timedelta", _nanos(obj)) if isinstance(obj, timedelta) else None


def text(kind: str, total: int, more: str = "") -> str | None:
    seconds, nanos = divmod(total, _BILLION)
    return f'{{"kind":"{kind}","seconds":{seconds},"nanos":{nanos}{more}}}' if abs(seconds) < 1 << 62 else None


def zone_name(zone: object) -> str | None:
    """The name in the time zone database, as zoneinfo or pytz keeps it."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name if type(name) is str else None


def zone_member(name: str | None) -> str:
    return f',"zone":{quote(name)}' if name and name.isascii() else ""


def _nanos(span: timedelta) -> int:
    whole = (span.days * 86400 + span.seconds) * _BILLION + span.microseconds * 1000
    return whole + getattr(span, "nanoseconds", 0)


def count(elements: Sequence[Any], kinds: set[type]) -> Ticks | None:
    """A list of one of the datetime module's own types, and perhaps of None, as a column."""
    present = [e for e in elements if e is not None] if type(None) in kinds else elements
    kind = type(present[0])
    if kind is date:
        ticks = Ticks("datetime", [(day - _EPOCH_DAY) * 86400 for day in map(date.toordinal, present)], "s")
    elif kind is timedelta:
        ticks = Ticks("timedelta", list(map(floordiv, present, repeat(_MICROSECOND))), "us")
        if not GAP < min(ticks.counts) <= max(ticks.counts) < -GAP:
            return None
    elif kind is not datetime or (ticks := _count_instants(present)) is None:  # type: ignore[assignment]
        return None
    if present is not elements:
        ticks.counts = _spread(ticks.counts, elements, GAP)
        ticks.offsets = ticks.offsets and _spread(ticks.offsets, elements, 0)
    return ticks


def _count_instants(instants: Sequence[datetime]) -> Ticks | None:
    zones = list(map(attrgetter("tzinfo"), instants))
    names = set(map(zone_name, dict(zip(map(id, zones), zones, strict=True)).values()))  # a tzinfo may have no hash
    offsets: list[Any] = list(map(datetime.utcoffset, instants))
    seconds = {offset: int(offset.total_seconds()) for offset in set(offsets) if offset is not None}
    if len(names) > 1 or (seconds and None in offsets):
        return None
    spans = map(sub, instants, repeat(_UTC_EPOCH if seconds else _EPOCH))
    ticks = Ticks("datetime", list(map(floordiv, spans, repeat(_MICROSECOND))), "us")
    if seconds:
        ticks.zone, ticks.offsets = names.pop(), list(map(seconds.__getitem__, offsets))
    return ticks


def _spread(values: Iterable[Any], pattern: Iterable[Any], gap: object) -> list[Any]:
    """values, with gap wherever pattern has None."""
    following = iter(values).__next__
    return [gap if each is None else following() for each in pattern]


def with_nanoseconds(values: Any, counts: Any) -> Any:
    """values, where each time whose twin in counts is an integer gets all of that many nanoseconds."""
    if type(values) is list:
        return list(map(with_nanoseconds, values, counts))
    if type(values) is dict:
        return dict(zip(*[with_nanoseconds([*part(values)], [*part(counts)]) for part in (dict.keys, dict.values)]))  # noqa: B905
    if type(counts) is not int or not isinstance(values, (datetime, timedelta)) or counts % 1000 == 0:
        return values
    if isinstance(values, timedelta):
        span = _Duration(microseconds=counts // 1000)
        span.nanoseconds = counts % 1000
        return span
    coarse = (_UTC_EPOCH if values.tzinfo else _EPOCH) + _MICROSECOND * (counts // 1000)
    coarse = coarse.astimezone(values.tzinfo) if values.tzinfo else coarse
    instant = _Instant.combine(coarse.date(), coarse.timetz())
    instant.nanosecond = counts % 1000
    return instant


def decode(node: dict[str, Any]) -> object:
    """Python counts in microseconds, so this rounds down to one."""
    count = field(node, "seconds", int) * 10**6 + field(node, "nanos", int) // 1000
    offsets = [field(node, "offset", int)] if "offset" in node else None
    return _build(node["kind"], [count], offsets, node.get("zone"))[0]


def decode_column(node: dict[str, Any], counts: object, offsets: object) -> list[Any]:
    if type(counts) is not list or not {int}.issuperset(map(type, counts)) or node.get("unit") != "us":
        raise ProtocolError("a column of times needs 'counts' that are integers, and the 'unit' \"us\"")
    if offsets is not None and (type(offsets) is not list or len(offsets) != len(counts)):
        raise ProtocolError("a column of times needs as many 'offsets' as 'counts'")
    if GAP not in counts:
        return _build(field(node, "of", str), counts, offsets, node.get("zone"))
    pattern = [None if count == GAP else count for count in counts]
    offsets = offsets and [offset for offset, count in zip(offsets, counts, strict=True) if count != GAP]
    present = _build(field(node, "of", str), [count for count in counts if count != GAP], offsets, node.get("zone"))
    return _spread(present, pattern, None)


def _build(of: str, counts: list[int], offsets: list[int] | None, name: object) -> list[Any]:
    try:
        spans = _spans(counts)
        if of == "timedelta":
            return spans
        if offsets is None:
            return list(map(add, repeat(_EPOCH.date() if of == "date" else _EPOCH), spans))
        shifts = {offset: _SECOND * offset for offset in set(offsets)}
        if (zoned := _in_zone(spans, name, map(shifts.__getitem__, offsets))) is not None:
            return zoned
        epochs = {offset: _UTC_EPOCH.astimezone(timezone(shift)) for offset, shift in shifts.items()}
        return list(map(add, map(epochs.__getitem__, offsets), spans))
    except TypeError:
        raise ProtocolError("the 'offsets' of times must be integers") from None
    except (OverflowError, ValueError) as error:
        holder = "the duration is outside what a timedelta holds"
        if of != "timedelta":
            holder = "the time is outside what a datetime holds, the years 1 to 9999"
        raise TypeMismatch(f"{holder}: {error}") from None


def _spans(counts: list[int]) -> list[timedelta]:
    """NumPy makes them three times as fast."""
    numpy = sys.modules.get("numpy")
    if numpy is not None and len(counts) >= _WORTH_NUMPY:
        return list(numpy.fromiter(counts, "int64", len(counts)).view("m8[us]").tolist())
    return list(map(_MICROSECOND.__mul__, counts))


def _in_zone(spans: list[timedelta], name: object, shifts: Iterable[timedelta]) -> list[datetime] | None:
    """None unless Python knows the zone, and agrees with the client about each offset."""
    if type(name) is not str or (zone := _zone(name)) is None:
        return None
    try:
        times = list(map(zone.fromutc, map(add, repeat(_EPOCH.replace(tzinfo=zone)), spans)))
    except OverflowError:  # in UTC it is beyond the years that the local time may still be in
        return None
    return times if list(map(zone.utcoffset, times)) == list(shifts) else None


def _zone(name: str) -> tzinfo | None:
    if name not in _zones:
        from zoneinfo import ZoneInfo

        if len(_zones) > 1000:
            _zones.clear()
        try:
            _zones[name] = ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            _zones[name] = None
    return _zones[name]
