"""Python for the Go tests to call."""

import atexit
import collections
import contextlib
import ctypes
import dataclasses
import datetime
import decimal
import enum
import multiprocessing
import os
import signal
import struct
import subprocess
import sys
import threading
import time

LIBC = "ucrtbase" if sys.platform == "win32" else None
log = []
Point = collections.namedtuple("Point", "x y")


class Colour(enum.IntEnum):
    RED = 7


@dataclasses.dataclass
class Pet:
    name: str
    body_mass: float
    tags: list
    _secret: str = "hidden"


class Box:
    def __init__(self, name="box"):
        self.name = name
        self.items = []

    def __call__(self, *args):
        return len(args)

    def __del__(self):
        log.append("del " + self.name)

    def eval(self):
        return "a method"


class Rude:
    def __repr__(self):
        log.append("repr")
        raise RuntimeError("no repr")


def run(source):
    """The value of an expression, with this module's names in reach."""
    return eval(source, dict(globals(), decimal=decimal, datetime=datetime))


def same(x):
    return x


def arguments(*args, **kwargs):
    return repr((args, kwargs))


def arguments_from(function):
    return arguments(function())


def bits(x):
    return struct.pack(">d", x).hex()


def take_log():
    taken = log[:]
    del log[: len(taken)]
    return taken


def cyclic():
    x = [1]
    x.append(x)
    return x


def nested(levels, width=1):
    x = [0]
    for _ in range(levels - 1):
        x = [x] * width
    return x


def fail(message):
    try:
        {}["inner"]
    except KeyError as error:
        raise FileNotFoundError(message) from error


def three_then_error():
    yield from (1, 2, 3)
    raise ValueError("after three")


def counting():
    try:
        n = 0
        while True:
            yield n
            n += 1
    finally:
        log.append("closed")


def burst_then_wait(count, path):
    """Yields quickly, and then nothing until the file appears."""
    yield from range(count)
    while not os.path.exists(path):
        time.sleep(0.005)
    yield count


def gated(folder):
    """Makes each item only once the one before has been received."""
    for n in range(5):
        time.sleep(0.02)
        yield n
        while not os.path.exists(f"{folder}/{n}"):
            time.sleep(0.005)


def reusing(count):
    row = {}
    for n in range(count):
        row["n"] = n
        yield row


@contextlib.contextmanager
def transaction(suppress=False):
    try:
        yield "entered"
    except Exception as error:
        log.append(f"rollback: {error}")
        if not suppress:
            raise
    else:
        log.append("commit")


def noisy():
    print("print é")
    os.write(1, b"write\n")
    ctypes.CDLL(LIBC).puts(b"puts")
    subprocess.run([sys.executable, "-c", "print('child')"], check=True)
    print("error", file=sys.stderr)


def chatter(stop):
    def talk():
        while not stop.is_set():
            print('{"kind":"ok","req_id":1}')
            time.sleep(0.0002)

    threading.Thread(target=talk, daemon=True).start()


def sleep_with_the_gil(seconds):
    if sys.platform == "win32":
        ctypes.PyDLL("kernel32").Sleep(1000 * seconds)
    else:
        ctypes.PyDLL(None).system(f"sleep {seconds}".encode())


def start_sleeper(**options):
    """Returns the id of a child that has begun to run."""
    code = "import os, time; print(os.getpid(), flush=True); time.sleep(1000)"
    log.append(subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=subprocess.DEVNULL, **options))
    return int(log[-1].stdout.readline())


def square(x):
    return x * x


def pool_map(method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        return pool.map(square, [1, 2, 3])


def on_main_thread():
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return threading.current_thread() is threading.main_thread()


def at_exit(path, seconds=0):
    file = open(path, "w")  # noqa: SIM115 - left open on purpose

    def hook():
        time.sleep(seconds)
        file.write(" and atexit")

    file.write("buffered")
    atexit.register(hook)
    return file
