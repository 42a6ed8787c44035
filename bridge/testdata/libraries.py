"""Objects of other libraries, for the Go tests to convert."""

import asyncio
import builtins
import dataclasses
import datetime
import decimal
import importlib
import sqlite3
import subprocess
import sys
import time

import tnkworker

ALIASES = {"np": "numpy", "pd": "pandas", "pl": "polars", "pa": "pyarrow", "xr": "xarray", "Image": "PIL.Image"}
ALIASES |= {name: name for name in ("attrs", "fractions", "logging", "pydantic", "requests", "types", "uuid")}
SALES = {"city": ["Oslo", "Rome", "Oslo"], "sales": [1, 20, 3]}
read = []


def run(source, x=None):
    """The value of an expression. A library is imported only if the expression names it."""
    names = {alias: importlib.import_module(module) for alias, module in ALIASES.items() if alias + "." in source}
    return eval(source, globals() | names | {"x": x})


def following(protocol, source):
    """An object that follows one protocol, and whose iteration is a trap."""
    members = {"__iter__": lambda self: iter(["label"])}
    for name in protocol.split():
        found = getattr(source, name)
        members[name] = (lambda self, *a, _f=found, **k: _f(*a, **k)) if callable(found) else found
    return type("Follower", (), members | {"kept": source})()


class Plain:
    SIZE = "a constant"

    def __init__(self):
        self.user_name, self.size, self._token = "ann", 3, "secret"
        self.module = sys

    @property
    def costly(self):
        read.append("costly")
        return 7

    def save(self):
        pass


class Slotted:
    __slots__ = ("size", "user_name")

    def __init__(self):
        self.size = 3


@dataclasses.dataclass
class Square:
    size: int

    @property
    def costly(self):
        return self.size**2


def model():
    import pydantic

    class Tag(pydantic.BaseModel):
        price: decimal.Decimal

    class User(pydantic.BaseModel, extra="allow"):
        user_name: str
        tags: list[Tag]

        @pydantic.computed_field
        def size(self) -> int:
            return len(self.tags)

    return User(user_name="ann", tags=[{"price": "1.10"}], copy=2)


def sqlite_row(query):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    try:
        return connection.execute(query).fetchone()
    finally:
        connection.close()


class Money:
    def __init__(self, cents):
        self._cents = cents


def register_money():
    tnkworker.register(Money, lambda money: {"euros": money._cents // 100, "cents": money._cents % 100})


class Detailed(Exception):
    @property
    def broken(self):
        raise RuntimeError("unreadable")


def raise_detailed():
    error = Detailed("a", 1)
    error.when, error.price, error._private = datetime.date(2024, 1, 2), decimal.Decimal("1.10"), 1
    error.long, error.after, error.nan = "x" * 2_000_000, "still here" * 10, float("nan")
    error.loop = [error]
    error.loop.append(error.loop)
    error.cause_of_it = Plain()
    raise error


def raise_group(callback):
    try:
        callback()
    except Exception as error:
        inner = builtins.ExceptionGroup("inner", [error])
    raise builtins.ExceptionGroup("tasks failed", [subprocess.CalledProcessError(3, "make"), inner])


def wait_in_here():
    time.sleep(60)


async def await_in_here():
    await asyncio.sleep(60)
