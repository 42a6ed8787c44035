"""The fast paths of plain mode give what the plain paths give."""

import re
import sys
import traceback

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from client import refused
from wirevalues import Handle, exactly, module

SLOW_ID = 0.5  # no fast path takes a request with such an id


def scalar(value):
    return {"kind": "value", "value": value}


def containers(inner):
    entries = st.lists(st.fixed_dictionaries({"key": inner, "value": inner}), max_size=3)
    return st.fixed_dictionaries(
        {"kind": st.sampled_from(["list", "tuple"]), "items": st.lists(inner, max_size=3)}
    ) | st.fixed_dictionaries({"kind": st.just("dict"), "items": entries})


SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
ODD = [1, "a", [], {}, {"kind": "value"}, scalar([]), {"kind": "list", "items": "ab"}, {"kind": "handle", "id": "h0"}]
NODES = st.recursive(
    SCALARS.map(scalar) | st.sampled_from([scalar(1), scalar(1.0), scalar(True), module("math.pi").node, *ODD]),
    containers,
    max_leaves=6,
)


def both_ways(worker, request):
    def reply_to(req_id):
        reply = worker.exchange(request | {"req_id": req_id})
        reply.get("error", {}).pop("op", None)
        return re.sub(r"'id': 'h\d+'", "", repr(reply | {"req_id": None}))

    assert reply_to("é") == reply_to(7) == reply_to(None) == reply_to(SLOW_ID)


@pytest.mark.parametrize("flags", [(), ("--max-depth=2",), ("--max-elements=3",)], ids=str)
def test_any_argument(shared, flags):
    worker = shared("plain", *flags)

    @settings(max_examples=60)
    @given(NODES, st.booleans())
    def check(node, by_keyword):
        members = {"args": [], "kwargs": {"value": node}} if by_keyword else {"args": [node]}
        both_ways(worker, worker.message("call_function", target="samples.echo", **members))

    check()


RESULTS = ["2**63 - 1", "2**63", "-0.0", "math.inf", "True", "None", r"'\x7f\n'", r"'\ud800'", "'é' * 2000", "range(1)"]


@pytest.mark.parametrize("source", [*RESULTS, "1 / 0"])
def test_any_result(shared, source):
    worker = shared("plain")
    both_ways(worker, worker.call_message("samples.evaluate", source))


@pytest.mark.parametrize("source", RESULTS)
def test_an_element_is_written_as_it_is_alone(shared, source):
    worker = shared("plain")
    alone = worker.make(source)
    elements = [*worker.make(f"[{source}]"), *worker.drain(worker.make(f"iter([{source}] * 2)"))]
    assert exactly(elements) == exactly([alone] * 3)


def test_any_target(shared):
    worker = shared("plain")
    numbers = worker.call("range", 3)
    strange = Handle("range", numbers.id, "another session")
    targets = [numbers, "h0", module("math").node, module("no_such").node, {"kind": "module"}, scalar("a"), None]
    for target in targets:
        for name in ("count", "sqrt", "pi", "_private", "__call__", "__len__", 1):
            for arg in (1, numbers, strange):
                both_ways(worker, worker.message("call_method", target=target, method=name, args=[worker.encode(arg)]))


def test_a_small_message_limit_holds(shared):
    worker = shared("plain", "--max-message=400")
    with refused("ValueTooLarge"):
        worker.ask("to_value", target=worker.make("'x' * 500"))


def test_a_module_is_looked_up_afresh(start):
    worker = start("plain")
    assert worker.attribute(module("colorsys"), "ONE_THIRD") == 1 / 3
    worker.make("sys.modules.update(colorsys=math)")
    assert worker.method(module("colorsys"), "sqrt", 4) == 2


@pytest.mark.parametrize(("name", "arg"), [("int", "é"), ("len", 1), ("float", "a\nb"), ("chr", -1)])
def test_a_traceback_without_frames_is_pythons_own(shared, name, arg):
    with pytest.raises((TypeError, ValueError, OverflowError)) as own:
        __builtins__[name](arg)
    worker = shared("plain")
    reply = worker.exchange(worker.call_message(name, arg))
    assert reply["error"]["traceback"] == "".join(traceback.format_exception_only(own.value))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux sizes a pipe")
def test_the_first_long_reply_widens_the_pipes(start):
    import fcntl

    worker = start("plain")
    worker.assert_in_step()
    before = fcntl.fcntl(worker.process.stdout, fcntl.F_GETPIPE_SZ)
    assert worker.make("'x' * 100_000") == "x" * 100_000
    for pipe in (worker.process.stdin, worker.process.stdout):
        assert fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ) == max(before, 1 << 18)
