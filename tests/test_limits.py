"""Each limit, at its edge. A refusal that did the work first would outlast the client's patience."""

import pytest

from client import line_of, refused
from wirevalues import Handle

SCALARS = ["list", "scalar"]
WRAPS = {"[inner]": lambda inner: [inner], "(inner,)": lambda inner: (inner,), "{0: inner}": lambda inner: {0: inner}}


def too_large(saying=""):
    return refused("ValueTooLarge", saying=saying)


def nested(levels, wrap):
    value = 0
    for _ in range(levels):
        value = WRAPS[wrap](value)
    return value


def test_max_message_for_a_request(shared, mode):
    worker = shared(mode, "--max-message=1000")
    room = 1000 - len(line_of(worker.call_message("len", "", req_id=0)).strip())
    assert worker.call("len", "x" * room, req_id=0) == room
    with too_large("max-message"):
        worker.call("len", "x" * (room + 1), req_id=0)


@pytest.mark.parametrize("source", ["'x' * 1001", "'é' * 501", r"'\n' * 501", "[10**15] * 100", "{'k': 'x' * 1001}"])
def test_max_message_for_a_reply(shared, mode, source):
    worker = shared(mode, "--max-message=1000")
    assert worker.copy("'x' * 900") == "x" * 900
    with too_large("max-message"):
        worker.copy(source)


@pytest.mark.parametrize("wrap", WRAPS)
@pytest.mark.parametrize(("flags", "limit"), [(["--max-depth=3"], 3), ([], 200)], ids=["flag", "default"])
def test_max_depth(shared, mode, flags, limit, wrap):
    worker = shared(mode, *flags)
    deepest = nested(limit, wrap)
    assert worker.call("len", deepest) == 1
    assert worker.copy(f"nested({limit}, lambda inner: {wrap})") == deepest
    with too_large("max-depth"):
        worker.call("len", nested(limit + 1, wrap))
    with too_large("max-depth"):
        worker.copy(f"nested({limit + 1}, lambda inner: {wrap})")


def test_a_max_depth_beyond_the_stack_is_still_a_refusal(shared, mode):
    worker = shared(mode, "--max-depth=1000000")
    usual = worker.call("sys.getrecursionlimit")
    with too_large():
        worker.copy("nested(100_000)")
    assert worker.call("sys.getrecursionlimit") == usual


def test_max_elements(shared, mode):
    worker = shared(mode, "--max-elements=50")
    assert worker.call("len", [0] * 49) == 49  # the argument itself counts too
    assert worker.call("len", dict.fromkeys(range(49))) == 49
    assert len(worker.copy("range(50)")) == len(worker.copy("dict.fromkeys(range(50))")) == 50
    for argument in ([0] * 50, [[0] * 10] * 5):
        with too_large("max-elements"):
            worker.call("len", argument)
    for source in ("range(51)", "[[0] * 10] * 5"):
        with too_large("max-elements"):
            worker.copy(source)


def test_max_elements_for_a_generator(shared):
    worker = shared("values", "--max-elements=50")
    assert worker.make("iter(range(50))", shape=SCALARS) == list(range(50))
    for source in ("iter(range(51))", "itertools.count()", "itertools.repeat(Level.HIGH)"):
        with too_large("max-elements"):
            worker.make(source, shape=SCALARS)


def test_an_endless_generator_meets_max_message_early(shared):
    worker = shared("values", "--max-message=1000")
    counter = worker.call("itertools.count")
    with too_large("max-message"):
        worker.call("map", worker.make("str"), counter, shape=SCALARS)
    assert worker.call("next", counter) < 100_000


def test_max_handles_counts_all_sessions(start, mode):
    worker = start(mode, "--max-handles=3")
    handles = [worker.call("object", session_id=session) for session in ("s", "s", "other")]
    with too_large("max-handles"):
        worker.call("object")
    worker.assert_in_step()
    worker.ask("delete", target=handles[0])
    assert type(worker.call("object")) is Handle


@pytest.mark.parametrize("source", ["range(2**24 + 1)", "range(10**12)", "[[[0] * 1000] * 1000] * 1000"])
def test_the_default_limits_refuse_without_doing_the_work(worker, source):
    with too_large():
        worker.copy(source)


@pytest.mark.parametrize("source", ["['x' * 100_000] * 100_000", "[10**4000] * 10**6"])
def test_a_list_of_long_items_is_refused_early(shared, source):
    with too_large("max-message"):
        shared("values", "--max-message=10000000").copy(source)


def test_large_integers_are_charged_as_they_are_written(shared):
    worker = shared("values", "--max-message=1000")
    counter = worker.call("itertools.count")
    with too_large("max-message"):
        worker.call("map", worker.make("lambda n: [1 << 1000]"), counter, shape=["list", "any"])
    assert worker.call("next", counter) < 10


def test_a_result_beyond_a_limit_is_not_lost(shared):
    worker = shared("plain", "--max-elements=50")
    assert worker.item(worker.make("list(range(100))"), 99) == 99
