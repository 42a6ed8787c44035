"""A client for one worker process. Every wait has a deadline, and every reply must be strict JSON."""

import contextlib
import itertools
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from wirevalues import Handle, decode_compact, decode_plain, encode

PATIENCE = 20  # seconds; reached only by a worker that hangs
FIXTURES = Path(__file__).resolve().parent / "fixtures"
SOURCE = Path(__file__).resolve().parent.parent / "python"
WORKER = (sys.executable, "-m", "tnkworker")
MODES = {"plain": None, "hello": (), "values": ("values",)}  # the features that each asks for


class Refused(Exception):
    """An error reply."""

    def __init__(self, error):
        super().__init__(f"{error['code']}: {error['message']}\n{error.get('traceback', '')}")
        self.error = error


@contextlib.contextmanager
def refused(code, py_type=None, *, saying=""):
    """Expect an error reply. The dict that it yields gets the reply's `error`."""
    error = {}
    try:
        yield error
    except Refused as refusal:
        error.update(refusal.error)
    assert error, f"expected {code}, but the request succeeded"
    assert (error["code"], error.get("py_type")) == (code, py_type), error["message"]
    assert saying in error["message"]


def raised(py_type, *, saying=""):
    return refused("PythonException", py_type, saying=saying)


def parse_reply(line):
    """Refuse what Python's parser would let pass and another language's would not."""

    def no_constant(name):
        raise AssertionError(f"{name} is not JSON")

    def no_repeats(pairs):
        members = dict(pairs)
        assert len(members) == len(pairs), "a member occurs twice"
        return members

    assert line.endswith(b"\n"), f"an unfinished line: {line[:200]!r}"
    reply = json.loads(line.decode(), parse_constant=no_constant, object_pairs_hook=no_repeats)
    if b"\\ud" in line or b"\\uD" in line:
        json.dumps(reply, ensure_ascii=False).encode()  # raises for a lone surrogate
    assert reply["kind"] in ("ok", "error", "items")
    return reply


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


class Worker:
    def __init__(self, *flags, features=None, command=WORKER, env=None, **options):
        self.session = "s"
        self.compact_requests = self.compact_replies = False
        self.stuck = False
        self._numbers = itertools.count(1)
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "stderr")
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [*command, "--import-path", str(FIXTURES), *flags],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"PYTHONPATH": str(SOURCE), "TMPDIR": self._folder.name} | (env or {}),
                **options,
            )
        self._outgoing, self._incoming = queue.SimpleQueue(), queue.SimpleQueue()
        for loop in (self._write_all, self._read_all):
            threading.Thread(target=loop, daemon=True).start()
        if features is not None:
            self.hello(*features)

    def _write_all(self):
        with contextlib.suppress(OSError), self.process.stdin as wire:
            while (data := self._outgoing.get()) is not None:
                wire.write(data)
                wire.flush()

    def _read_all(self):
        with self.process.stdout as wire:
            for line in wire:
                self._incoming.put(line)
        self._incoming.put(None)

    # Lines

    def write(self, data):
        self._outgoing.put(data)

    def receive(self):
        """The next reply, or None once the wire has ended."""
        try:
            line = self._incoming.get(timeout=PATIENCE)
        except queue.Empty:
            self.stuck = True
            raise AssertionError(f"no reply; the worker wrote:\n{self.output}") from None
        return None if line is None else parse_reply(line)

    def message(self, cmd, **members):
        """A request with a new req_id. A Handle as target stands for its id, and `shape` for `as`."""
        if type(members.get("target")) is Handle:
            members["target"] = members["target"].id
        if (shape := members.pop("shape", None)) is not None:
            members["as"] = shape
        return {"cmd": cmd, "session_id": self.session, "req_id": next(self._numbers)} | members

    def call_message(self, name, *args, **members):
        return self.message("call_function", target=name, args=[self.encode(arg) for arg in args], **members)

    def send(self, *messages):
        self.write(b"".join(map(line_of, messages)))

    def exchange(self, message):
        self.send(message)
        reply = self.receive()
        assert reply is not None, f"the wire ended; the worker wrote:\n{self.output}"
        assert reply["req_id"] == message.get("req_id")
        return reply

    # Values

    def encode(self, obj):
        return encode(obj, self.compact_requests)

    def result(self, reply):
        if reply["kind"] == "error":
            raise Refused(reply["error"])
        return (decode_compact if self.compact_replies else decode_plain)(reply["value"])

    def ask(self, cmd, **members):
        return self.result(self.exchange(self.message(cmd, **members)))

    def hello(self, *features):
        meta = self.exchange({"cmd": "hello", "features": features})["meta"]
        self.compact_requests = self.compact_replies = "values" in meta["features"]
        return meta

    def call(self, name, *args, **members):
        return self.result(self.exchange(self.call_message(name, *args, **members)))

    def method(self, target, name, *args, **members):
        args = [self.encode(arg) for arg in args]
        return self.ask("call_method", target=self._target(target), method=name, args=args, **members)

    def attribute(self, target, name):
        return self.ask("get_attribute", target=self._target(target), name=name)

    def item(self, target, key):
        return self.ask("get_item", target=self._target(target), key=self.encode(key))

    def slice(self, target, start, stop, step):
        start, stop, step = map(self.encode, (start, stop, step))
        return self.ask("slice", target=self._target(target), start=start, stop=stop, step=step)

    def iterate(self, target, **members):
        return self.ask("iter", target=self._target(target), **members)

    def batch(self, iterator, size=1000, **members):
        """The next items, and whether they are the last."""
        reply = self.exchange(self.message("iter_next_batch", target=iterator, batch_size=size, **members))
        return self.result(reply), reply["meta"]["done"]

    def drain(self, iterator, size=1000, **members):
        items = []
        for _ in range(10_000):
            more, done = self.batch(iterator, size, **members)
            items += more
            if done:
                return items
        raise AssertionError("the iterator does not end")

    def make(self, source, **members):
        """The result of a Python expression, which may use the names in fixtures/samples.py."""
        return self.call("samples.evaluate", source, **members)

    def copy(self, source, shape=None):
        """The result of an expression as a copy, whichever the mode."""
        found = self.make(source)
        return self.ask("to_value", target=found, shape=shape) if type(found) is Handle else found

    def stats(self):
        return self.exchange(self.message("stats"))["meta"]

    def _target(self, target):
        return target if type(target) is Handle else encode(target, compact=False)

    # The process

    @property
    def output(self):
        return self._log.read_text("utf-8", "replace")

    def assert_in_step(self):
        """The worker lives, and has written nothing that is still unread."""
        assert self.item("ab", 1) == "b"

    def end_input(self):
        self._outgoing.put(None)

    def finish(self):
        """End the input, expect no more replies, and return the exit status."""
        self.end_input()
        assert self.receive() is None
        return self.process.wait(PATIENCE)

    def kill(self):
        self.end_input()
        self.process.kill()
        self.process.wait(PATIENCE)
        self._folder.cleanup()


def line_of(message):
    return json.dumps(message, allow_nan=False, separators=(",", ":")).encode() + b"\n"
