"""What testdata/parent.js calls."""

import dataclasses
import datetime
import decimal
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
