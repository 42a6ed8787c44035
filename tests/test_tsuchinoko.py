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


@pytest.mark.libraries
@pytest.mark.parametrize("scalar", [1.5, 3, True, "a"])
def test_an_array_of_no_dimensions_is_its_scalar(worker, scalar):
    found = worker.call("numpy.where", True, scalar, scalar)
    assert (type(found), found) == (type(scalar), scalar)
    arrays = f"[__import__('numpy').array(each) for each in ([1, 2], {scalar!r}, [1, 2], {scalar!r})]"
    assert worker.call("samples.evaluate", arrays)[1::2] == [scalar, scalar]
    assert worker.drain(worker.make(f"iter({arrays})"))[1::2] == [scalar, scalar]


def tensor(members):
    return f"type('Tensor', (), dict(ndim=0, item=lambda self: 2.5) | dict({members}))()"


def test_so_is_that_of_another_library(worker):
    assert worker.call("samples.evaluate", tensor("")) == 2.5
    for members in ("ndim=1", "requires_grad=True", "item=lambda self: 1 / 0", "item=lambda self: self"):
        assert worker.call("samples.evaluate", tensor(members)).type == "Tensor"


@pytest.mark.libraries
@pytest.mark.parametrize("source", ["ma.array(1.5, mask=True)", "ma.masked", "array(1, 'datetime64[ns]')", "array(1j)"])
def test_unless_the_scalar_would_say_less(worker, source):
    assert type(worker.call("samples.evaluate", f"__import__('numpy').{source}")) is Handle


def test_only_prepared_rust_gets_the_scalar_of_a_handle(shared, worker):
    embedded = shared("plain", "--embedded")
    assert worker.call("operator.pow", 2, 70).type == "int"
    assert embedded.call("operator.pow", 2, 70).type == f"int\0i{2**70}"
    assert embedded.call("operator.pow", 10, 250).str == str(10**250)
    assert embedded.call("operator.pow", 2, 1024).type == "int"  # no float holds it
    assert embedded.make(tensor("requires_grad=True, __float__=None")).type == "Tensor\0f2.5"
    for members in ("ndim=1", "ndim=1, __array__=None, item=lambda self: 1 / 0"):
        assert embedded.make(tensor(members)).type == "Tensor"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no alarm")
def test_prepared_rust_waits_for_a_slow_str(shared):
    assert shared("plain", "--embedded").make("Shown(str, lambda: time.sleep(2.1) or 'slow')").str == "slow"


@pytest.mark.parametrize("number", ["fractions.Fraction", "decimal.Decimal"])
def test_a_handle_to_any_whole_number_is_a_bound(worker, number):
    assert worker.slice("abcde", worker.call(number, 2), None, None) == "cde"
    with refused("TypeMismatch"):
        worker.slice("abcde", worker.call(number, "2.5"), None, None)


def test_a_programs_own_module_can_come_first(start, tmp_path):
    (tmp_path / "statistics.py").write_text("def mine(): return 1 / 0")
    (tmp_path / "token.py").write_text("raise SystemExit('the wrong token')")
    with raised("ZeroDivisionError") as error:
        start("plain", f"--import-first={tmp_path}").call("statistics.mine")
    assert "statistics.py" in error["traceback"]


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
