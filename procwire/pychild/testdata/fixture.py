"""What testdata/parent.js calls."""

import asyncio
import collections
import dataclasses
import datetime
import decimal
import enum
import itertools
import time

log = []


@dataclasses.dataclass
class Point:
    x: int
    y: int


def mixed():
    return {
        "z": [1, decimal.Decimal("8.00"), 2**53],
        "a": (b"\x00\xff", datetime.datetime(2001, 9, 9, tzinfo=datetime.timezone.utc)),
        7: {(1, 2): 3},
    }


def awkward():
    itself = []
    itself.append(itself)
    lookalike = {"kind": "handle", "id": 1, "session_id": "x"}
    return iter([itself, {1: "a", "1": "b"}, {"__proto__": 1}, lookalike, 2**100, 1j, "\ud800"])


Pair = collections.namedtuple("Pair", "left right")
Colour = enum.Enum("Colour", {"RED": "red"}, type=str)


def nest(levels):
    return {(): nest(levels - 1)} if levels else 1.0


SAMPLES = [
    *(None, True, 1, 2**53, -(2**100), 0.5, 2.0, 0.0, -0.0, 2.0**53, 1e300, float("inf"), float("nan"), 1j),
    *("", "x" * (2 << 20), "\ud800", b"", b"\xff" * (2 << 20), bytearray(b"a"), Colour.RED, ..., slice(1, 2)),
    *((), (1, (2.0, [3])), [], list(map(float, range(100))), {1, 2}, frozenset({1}), range(3), Pair(1, 2), Point(1, 2)),
    *({}, {"b": 1, "a": 2}, {1: "a"}, {"b": 1, "2": 2, "1": 3}, {1: "a", "1": "b"}, {(1, 2): 3, None: 4, 1.0: 5}),
    *({"__proto__": 1}, {Colour.RED: 1}, collections.Counter("aab"), collections.OrderedDict(a=1), nest(50)),
    *({"$python": "tuple", "items": []}, {"kind": "module", "module": "os"}, {"kind": "tuple", "items": [1]}),
    *(
        datetime.date(2024, 2, 29),
        datetime.datetime(2024, 2, 29, 1, 2, 3, 4),
        datetime.timedelta(1),
        decimal.Decimal(1),
    ),
    datetime.datetime(2024, 2, 29, tzinfo=datetime.timezone(datetime.timedelta(hours=9))),
]
SAMPLES += [list(SAMPLES), tuple(SAMPLES), {f"k{n}": sample for n, sample in enumerate(SAMPLES)}]


def differences(echoes):
    """The samples that came back changed. A repr shows the type of every part."""
    return [ascii(sent)[:80] for sent, echo in zip(SAMPLES, echoes, strict=True) if repr(sent) != repr(echo)]


def samples():
    return iter(SAMPLES)


class Keys:
    def __getitem__(self, key):
        return repr(key)


def subclasses():
    return [collections.Counter("aab"), Pair(1, 2)]


def counts():
    try:
        yield from itertools.count()
    finally:
        log.append("ended")


async def drains(queue: asyncio.Queue):
    while True:
        yield await queue.get()


def describe(*args, **kwargs):
    return repr((args, kwargs))


def points(count):
    for n in range(count):
        time.sleep(0.0001)
        yield Point(n, 0)


def breaks():
    yield from range(3)
    raise ValueError("ran dry")


def stalls():
    try:
        yield {"first": True}
        time.sleep(3600)
    finally:
        log.append("closed")


def endless():
    for n in itertools.count():
        log[:] = [n]
        yield "x" * 1000


def spin():
    while True:
        pass


def get_log():
    return log
