"""The handshake, and the commands that it adds."""

import os
import platform
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from client import PATIENCE, raised, refused
from tnkworker.wire import cores
from wirevalues import exactly

HOUR = "3600000000"  # in microseconds


def test_hello_describes_the_worker(start):
    worker = start("plain")
    meta = worker.hello("from-the-future", "values")
    assert meta["features"] == ["values"]
    assert meta["pid"] == worker.call("os.getpid")
    assert (meta["python"], meta["executable"]) == (platform.python_version(), sys.executable)


def test_hello_comes_once(extended):
    with refused("ProtocolError", saying="once"):
        extended.ask("hello")


@pytest.mark.parametrize("features", ["values", [1]])
def test_a_refused_hello_leaves_plain_mode_on(shared, features):
    worker = shared("plain")
    with refused("ProtocolError"):
        worker.ask("hello", features=features)
    with refused("ProtocolError", saying="unknown command"):
        worker.ask("stats")


def test_handles_and_pipelined_requests_survive_hello(start):
    worker = start("plain")
    numbers = worker.call("range", 2)
    worker.send({"cmd": "hello", "features": ["values"]}, worker.message("to_value", target=numbers))
    assert worker.receive()["meta"]["features"] == ["values"]
    assert worker.receive()["value"] == [0, 1]


@pytest.mark.parametrize(
    "cmd", ["import", "set_attribute", "operate", "iter_close", "release", "close_session", "stats", "interrupt"]
)
def test_plain_mode_knows_no_added_command(shared, cmd):
    with refused("ProtocolError", saying="unknown command"):
        shared("plain").ask(cmd)


def test_import(extended):
    assert extended.attribute(extended.ask("import", target="orchard.trees.apple"), "Apple").type == "type"
    with raised("ModuleNotFoundError"):
        extended.ask("import", target="math.pi")


def test_set_attribute(extended):
    model = extended.call("samples.Model")
    extended.ask("set_attribute", target=model, name="size", value=9)
    assert extended.attribute(model, "size") == 9


@pytest.mark.parametrize(
    ("source", "op", "args", "expected"),
    [
        ("range(3)", "len", [], 3),
        ("range(3)", "repr", [], "range(0, 3)"),
        ("range(0)", "bool", [], False),
        ("range(0)", "not", [], True),
        ("range(3)", "contains", [2], True),
        ("fractions.Fraction(1, 2)", "str", [], "1/2"),
        ("fractions.Fraction(1, 2)", "add", [0.5], 1.0),
        ("fractions.Fraction(1, 2)", "lt", [1], True),
        ("Manager()", "enter", [], "entered"),
        ("Manager()", "exit", [None], False),
        ("Manager()", "exit", ["the host failed"], True),
    ],
)
def test_operate(extended, source, op, args, expected):
    assert exactly(extended.ask("operate", target=extended.make(source), op=op, args=args)) == exactly(expected)


@pytest.mark.parametrize(
    ("source", "op", "code", "py_type"),
    [
        ("object()", "len", "TypeMismatch", None),
        ("object()", "enter", "TypeMismatch", None),
        ("object()", "attrgetter", "ProtocolError", None),
        ("Shown(lambda: len(1), None)", "repr", "PythonException", "TypeError"),
    ],
)
def test_operate_tells_whose_error_it_is(extended, source, op, code, py_type):
    with refused(code, py_type):
        extended.ask("operate", target=extended.make(source), op=op, args=[])


def test_release_and_close_session(start):
    worker = start("values")
    handles = [worker.call("samples.Mortal", name) for name in "abcd"]
    bystander = worker.call("range", 3, session_id="other")
    assert (worker.stats()["live_handles"], worker.stats()["sessions"]) == (5, 2)
    worker.ask("release", targets=[handles[1].id, "never-made", bystander.id])
    worker.ask("close_session")
    assert worker.call("samples.take_events") == "b d c a"
    assert (worker.stats()["live_handles"], worker.stats()["sessions"]) == (1, 1)


def test_a_quiet_request_runs_and_gets_no_reply(extended):
    queue = extended.call("collections.deque")
    for method in ("append", "no_such_method"):
        extended.send(extended.message("call_method", target=queue, method=method, args=[1], quiet=True))
    assert extended.ask("to_value", target=queue) == [1]


def test_a_quiet_failure_with_stderr_closed(start):
    worker = start("values")
    worker.call("sys.stderr.close")
    worker.send(worker.call_message("math.sqrt", -1, quiet=True))
    worker.assert_in_step()


def test_a_quiet_iter_leaves_no_handle(start):
    worker = start("values")
    worker.send(worker.message("iter", target={"kind": "value", "value": "ab"}, quiet=True))
    assert worker.stats()["live_handles"] == 0


def test_a_brief_obeys_max_message(start):
    worker = start("values", "--max-message=1000", features=["brief"])
    worker.write(b'[1,"s","ref","len",null,["%s"]]\n' % (b"x" * 2000))
    assert worker.receive()["kind"] == "error"


@pytest.mark.parametrize("frame", ['[1,"s","ref","len",null,[[]]]', '[1,"s","odd","len",null,[]]', "[1,2]", "[]"])
def test_a_malformed_brief_is_refused(start, frame):
    worker = start("values", features=["brief"])
    worker.write(frame.encode() + b"\n")
    assert worker.receive()["error"]["code"] == "ProtocolError"
    worker.assert_in_step()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("spin", "hindrance", "state"),
    [(HOUR, None, "R"), ("100", None, "S"), ("soon", None, "S"), (HOUR, "option", "S"), (HOUR, "one core", "S")],
)
def test_the_worker_polls_as_long_as_it_is_told_if_it_may(start, spin, hindrance, state):
    if state == "R" and cores.usable() < 2:
        pytest.skip("needs two cores")
    confine = partial(os.sched_setaffinity, 0, [min(os.sched_getaffinity(0))]) if hindrance == "one core" else None
    flags = ["--no-polling"] * (hindrance == "option")
    worker = start("values", *flags, env={"TNKWORKER_SPIN": spin}, preexec_fn=confine)
    for _ in range(5):  # until it has forgotten the fruitless polls of its start
        assert worker.call("os.getenv", "TNKWORKER_SPIN") is None
    stat = Path(f"/proc/{worker.process.pid}/stat")
    deadline, in_a_row = time.monotonic() + PATIENCE, 0
    while in_a_row < 10:
        assert time.monotonic() < deadline
        time.sleep(0.01)
        in_a_row = in_a_row + 1 if stat.read_text().rpartition(") ")[2][0] == state else 0
