"""What the Rust that Tsuchinoko generates needs, and where the worker differs from Tsuchinoko's own."""

import json
import sys

import pytest

from client import raised, refused
from wirevalues import Handle, module

SERDE_DEPTH = 127


@pytest.fixture
def worker(shared):
    return shared("plain", f"--max-json-depth={SERDE_DEPTH}")


def depth(data):
    inner = data.values() if type(data) is dict else data
    return 1 + max(map(depth, inner), default=0) if type(data) in (dict, list) else 0


def test_a_missing_method_has_pythons_own_message(worker):
    with pytest.raises(AttributeError) as own:
        range(3).shuffle()
    with raised("AttributeError") as error:
        worker.method(worker.call("range", 3), "shuffle")
    assert error["message"] == str(own.value)


def test_a_missing_module_or_function_has_pythons_own_error(worker):
    with raised("ModuleNotFoundError", saying="No module named 'no_such_module'"):
        worker.call("no_such_module.f")
    with raised("AttributeError", saying="module 'math' has no attribute 'cbrt2'"):
        worker.call("math.cbrt2")


def test_a_handle_has_all_that_rust_prints_of_it(worker):
    first, second = worker.call("range", 3), worker.call("range", 3)
    assert first == Handle("range", first.id, worker.session, "range(0, 3)", "range(0, 3)")
    assert first.id != second.id


def test_an_item_method_does_not_make_a_scalar(worker):
    basket = worker.make("type('Basket', (), {'item': lambda self: events.append('item')})()")
    assert basket.type == "Basket"
    assert "item" not in worker.call("samples.take_events")


@pytest.mark.libraries
def test_an_array_of_one_element_stays_an_array(worker):
    array = worker.call("numpy.array", [5])
    assert (array.str, worker.item(array, 0)) == ("[5]", 5)


def test_a_name_from_an_import_is_a_target_and_an_argument(worker):
    assert worker.attribute(module("datetime.date"), "min").str == "0001-01-01"
    assert worker.call("sorted", [-2, 1], kwargs={"key": worker.encode(module("math.fabs"))}) == [1, -2]
    assert worker.attribute(module("xml.dom.minidom"), "Node").type == "type"


@pytest.mark.parametrize(
    ("wrap", "most", "most_in_batch"),
    [("[inner]", 62, 61), ("{0: inner}", 41, 41), ("[{0: inner}]", 25, 24)],
)
def test_a_result_is_copied_just_as_deep_as_serde_reads(worker, wrap, most, most_in_batch):
    def source(levels):
        return f"__import__('functools').reduce(lambda inner, _: {wrap}, range({levels}), 0)"

    reply = worker.exchange(worker.call_message("samples.evaluate", source(most)))
    assert SERDE_DEPTH - 3 < depth(reply) <= SERDE_DEPTH
    with refused("ValueTooLarge", saying="max-json-depth"):
        worker.ask("to_value", target=worker.make(source(most + 1)))

    items = worker.drain(worker.make(f"iter([{source(most_in_batch)}, {source(most_in_batch + 1)}])"))
    assert [type(item) is Handle for item in items] == [False, True]


@pytest.mark.parametrize(("levels", "echoed"), [(61, True), (62, False)])
def test_the_echo_of_a_request_is_no_deeper_than_serde_reads(worker, levels, echoed):
    request = worker.call_message("math.sqrt", json.loads("[" * levels + "0" + "]" * levels))
    reply = worker.exchange(request)
    assert depth(reply) <= SERDE_DEPTH
    assert (reply["error"]["op"]["target"], reply["error"]["op"] == request) == ("math.sqrt", echoed)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no alarm")
def test_a_timer_without_a_handler_outlasts_a_preview(start):
    worker = start("plain")
    worker.call("signal.alarm", 1000)
    assert worker.call("range", 3).repr == "range(0, 3)"
    assert worker.call("signal.alarm", 0) > 900
