import asyncio
import signal
import time
import weakref

_alive = weakref.WeakSet()
greetings = []


class Pet:
    def __init__(self, name):
        self.name = name
        self.tricks = {"sit": 1, "stay": 2, "it's": 3, 4: 4}
        _alive.add(self)

    def greet(self, other="you", *, loud=False):
        greetings.append(other)
        return f"{self.name} greets {other}" + "!" * loud

    def __getitem__(self, key):
        return key

    def __repr__(self):
        return f"Pet({self.name!r})"


def alive():
    return len(_alive)


def misspell(pet):
    return pet.nane


async def fetch(thing):
    await asyncio.sleep(0)
    return thing


def nap():
    try:
        print("asleep", flush=True)
        time.sleep(1000)
    finally:
        print("awake", flush=True)


def hibernate():
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    nap()
