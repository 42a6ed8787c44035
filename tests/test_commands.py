"""The commands of protocol 1.7, with call_function and to_value, in every mode."""

import pytest

from client import raised, refused
from wirevalues import Handle, exactly, module


def test_the_reply_has_the_documented_form(shared):
    worker = shared("plain")
    reply = worker.exchange(worker.call_message("math.sqrt", 4, req_id=1))
    assert exactly(reply) == exactly({"kind": "ok", "req_id": 1, "value": {"kind": "value", "value": 2.0}})


def test_arguments_arrive_in_order(worker):
    kwargs = {"b": worker.encode([1.0]), "a": worker.encode(None)}
    assert worker.call("samples.arguments", 1, ("x",), kwargs=kwargs) == "((1, ('x',)), {'b': [1.0], 'a': None})"


def test_kwargs_may_be_null(worker):
    assert worker.call("samples.arguments", kwargs=None) == "((), {})"


def test_a_method_changes_the_real_object(worker):
    queue = worker.call("collections.deque")
    assert worker.method(queue, "append", "a") is None
    worker.method(queue, "append", "b")
    worker.method(queue, "__setitem__", 0, "c")
    assert worker.ask("to_value", target=queue) == ["c", "b"]


def test_a_method_takes_kwargs(worker):
    assert worker.method("{a}-{0}", "format", 1, kwargs={"a": worker.encode("x")}) == "x-1"


@pytest.mark.parametrize(("source", "expected"), [("lambda n: n + 1", 3), ("abs", 2), ("float", 2.0)])
def test_dunder_call_calls_the_target_itself(worker, source, expected):
    assert exactly(worker.method(worker.make(source), "__call__", 2)) == exactly(expected)


def test_a_module_is_a_target_and_a_value(worker):
    assert worker.method(module("os.path"), "basename", "a/b") == "b"
    assert worker.attribute(module("math"), "tau") == 6.283185307179586
    assert worker.call("inspect.ismodule", module("math")) is True


def test_a_handle_as_argument_is_the_same_object(worker):
    thing = worker.call("object")
    assert worker.call("operator.is_", thing, thing) is True
    assert worker.call("operator.contains", [1, thing], thing) is True


def test_get_attribute(worker):
    model = worker.call("samples.Model")
    assert worker.attribute(model, "size") == 3
    with raised("AttributeError", saying="missing"):
        worker.attribute(model, "missing")
    with raised("LookupError"):
        worker.attribute(model, "broken")


@pytest.mark.parametrize(
    ("source", "key", "expected"),
    [
        ("range(10, 20)", -1, 19),
        ("collections.UserDict({(1, 2): 'pair'})", (1, 2), "pair"),
        ("Keys()", None, "None"),
        ("list", 1, Handle("GenericAlias")),
        ("Colour", "RED", Handle("Colour")),
    ],
)
def test_get_item(worker, source, key, expected):
    assert exactly(worker.item(worker.make(source), key)) == exactly(expected)


def test_a_missing_item_is_pythons_own_error(worker):
    with raised("IndexError"):
        worker.item(worker.call("range", 3), 3)
    with raised("KeyError"):
        worker.item({"a": 1}, "b")


def test_delete_releases_the_object_and_may_be_repeated(worker):
    worker.call("samples.take_events")
    mortal = worker.call("samples.Mortal", "gone")
    assert worker.call("samples.take_events") == ""
    for target in (mortal, mortal, "never-made"):
        assert worker.ask("delete", target=target) is None
    assert worker.call("samples.take_events") == "gone"
    with refused("StaleHandle"):
        worker.attribute(mortal, "name")


def test_every_command_takes_a_handle_value_as_its_target(worker):
    numbers = worker.encode(worker.call("range", 3))
    assert worker.ask("to_value", target=numbers) == [0, 1, 2]
    iterator = worker.encode(worker.ask("iter", target=numbers))
    assert worker.drain(iterator) == [0, 1, 2]
    worker.ask("delete", target=iterator)
    with refused("StaleHandle"):
        worker.batch(iterator)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("range(3)", [0, 1, 2]),
        ("collections.deque([1, (2,)])", [1, (2,)]),
        ("array.array('d', [1.0])", [1.0]),
        ("{'a': 1}.keys()", ["a"]),
        ("{'a': 1}.values()", [1]),
        ("{'a': 1}.items()", [("a", 1)]),
        ("types.MappingProxyType({'b': range(1), 'a': None})", {"b": [0], "a": None}),
        ("Point(1, object())", {"x": 1, "y_value": Handle("object")}),
    ],
)
def test_to_value_copies_and_keeps_the_handle(worker, source, expected):
    handle = worker.make(source)
    for _ in range(2):
        assert exactly(worker.ask("to_value", target=handle)) == exactly(expected)


@pytest.mark.parametrize("source", ["object()", "math.nan", "b'a'", "2**100", "iter([1])", "decimal.Decimal(1)"])
def test_to_value_refuses_what_has_no_form(tagged, source):
    with refused("TypeMismatch"):
        tagged.ask("to_value", target=tagged.make(source))
