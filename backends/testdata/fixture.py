"""What the tests of the back ends have Python do."""

import asyncio
import logging
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor


def run(source):
    return eval(source)


def same(value):
    return value


def talk(text):
    print(text)
    print(text.upper(), file=sys.stderr)


def stall(how, tell):
    """Call tell, and never return unless interrupted."""
    try:
        tell("stalled")
        if how == "sleep":
            time.sleep(1000)
        while True:
            try:
                time.monotonic()
            except Exception:
                pass
    finally:
        global cleaned
        time.sleep(0.05)  # long enough for a second interrupt to land, if one were sent
        cleaned = how


def take_cleaned():
    return globals().pop("cleaned", "")


def ignore_one_interrupt(tell):
    try:
        stall("spin", tell)
    except KeyboardInterrupt:
        time.sleep(1000)


def hold_the_gil(path):
    note(path)
    sum(range(10**15))


def in_threads(function, items):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(function, items))


def later(function):
    threading.Timer(0.05, function).start()


async def double(number):
    await asyncio.sleep(0.01)
    return 2 * number


def warn(text):
    logging.getLogger("fixture").warning(text)


def note(path, seconds=0):
    """Leave a mark for each run."""
    with open(path, "a") as file:
        file.write("x")
    time.sleep(seconds)
    return os.getpid()


def crash():
    print("last words", flush=True)
    os._exit(7)
