"""The seven error codes, and what an error reply holds."""

import pytest

from client import raised, refused
from wirevalues import Raw

ONE = {"kind": "value", "value": 1}
MATH = {"kind": "module", "module": "math"}
TEXT = {"kind": "value", "value": "abc"}
REQUESTS = {
    "call_function": {"target": "abs", "args": [ONE]},
    "call_method": {"target": TEXT, "method": "upper", "args": []},
    "get_attribute": {"target": MATH, "name": "pi"},
    "get_item": {"target": TEXT, "key": ONE},
    "slice": {"target": TEXT, "start": ONE, "stop": ONE, "step": ONE},
    "iter": {"target": TEXT},
    "to_value": {"target": TEXT},
    "delete": {"target": "h0"},
}


@pytest.mark.parametrize("cmd", REQUESTS)
def test_every_member_is_required(worker, cmd):
    whole = worker.message(cmd, **REQUESTS[cmd])
    assert worker.exchange(whole)["kind"] == "ok"
    for name in whole.keys() - {"req_id"}:
        with refused("ProtocolError", saying=name):
            worker.result(worker.exchange({key: value for key, value in whole.items() if key != name}))


@pytest.mark.parametrize(
    "change",
    [
        {"cmd": "explode"},
        {"cmd": 7},
        {"cmd": ["iter"]},
        {"session_id": 7},
        {"session_id": None},
        {"target": 7},
        {"target": None},
        {"method": None},
        {"args": {}},
        {"kwargs": []},
    ],
    ids=str,
)
def test_a_wrong_member(worker, change):
    with refused("ProtocolError"):
        worker.result(worker.exchange(worker.message("call_method", **REQUESTS["call_method"]) | change))


@pytest.mark.parametrize(
    "node",
    [
        {},
        {"kind": "mystery"},
        {"kind": 1},
        {"kind": "value"},
        {"kind": "value", "value": [1]},
        {"kind": "list"},
        {"kind": "tuple", "items": "ab"},
        {"kind": "dict", "items": [1]},
        {"kind": "dict", "items": [{"key": ONE}]},
        {"kind": "handle"},
        {"kind": "handle", "id": 1},
        {"kind": "module"},
    ],
    ids=str,
)
def test_a_malformed_value(worker, node):
    with refused("ProtocolError"):
        worker.call("repr", Raw(node))


@pytest.mark.parametrize(
    ("source", "cmd", "members"),
    [
        ("object()", "call_method", {"method": "__call__", "args": []}),
        ("Model()", "call_method", {"method": "size", "args": []}),
        ("object()", "get_item", {"key": ONE}),
        ("int", "get_item", {"key": ONE}),
        ("object()", "iter", {}),
        ("NotIterable()", "iter", {}),
        ("range(3)", "iter_next_batch", {}),
    ],
)
def test_an_operation_that_the_type_lacks(worker, source, cmd, members):
    with refused("TypeMismatch"):
        worker.ask(cmd, target=worker.make(source), **members)


@pytest.mark.parametrize("keys", [[[1]], [1, 1.0], [1, True]], ids=str)
def test_dict_keys_that_python_cannot_keep(worker, keys):
    node = {"kind": "dict", "items": [{"key": worker.encode(key), "value": ONE} for key in keys]}
    with refused("TypeMismatch"):
        worker.call("len", Raw(node))


def test_a_python_exception_has_type_message_and_the_users_frames(worker):
    with raised("ValueError") as error:
        worker.make("fail(ValueError('größe'))")
    assert error["message"] == "größe"
    assert "samples.py" in error["traceback"]
    assert "tnkworker" not in error["traceback"]
    assert error["traceback"].endswith("ValueError: größe\n")


@pytest.mark.parametrize(
    ("source", "py_type", "message"),
    [
        ("len(1)", "TypeError", "has no len"),
        ("next(iter(()))", "StopIteration", ""),
        ("fail(KeyboardInterrupt())", "KeyboardInterrupt", ""),
        ("fail(GeneratorExit())", "GeneratorExit", ""),
        ("fail(MemoryError())", "MemoryError", ""),
        ("(lambda f: f(f))(lambda f: f(f))", "RecursionError", "recursion"),
        ("fail(Mute())", "Mute", "__str__ failed"),
        ("fail(ValueError('a' + chr(0xD800)))", "ValueError", "a\\ud800"),
        ("fail(ValueError('x' * 10**7))", "ValueError", "xxx..."),
    ],
)
def test_any_exception_is_reported(worker, source, py_type, message):
    with raised(py_type, saying=message):
        worker.make(source)


def test_hello_adds_bases_and_cause(extended):
    with raised("KeyError") as error:
        extended.make("fail_from(KeyError(1), OSError('disk'))")
    assert error["bases"] == ["LookupError", "Exception", "BaseException"]
    assert (error["cause"]["py_type"], error["cause"]["message"]) == ("OSError", "disk")


def test_plain_mode_adds_nothing_to_the_specified_members(shared):
    with raised("KeyError") as error:
        shared("plain").make("fail_from(KeyError(1), OSError('disk'))")
    assert error.keys() == {"code", "py_type", "message", "traceback", "op"}


@pytest.mark.parametrize(
    ("code", "cmd", "members"),
    [
        ("ProtocolError", "explode", {"extra": [1.0, "é", None]}),
        ("StaleHandle", "iter", {"target": "h0"}),
        ("SecurityViolation", "get_attribute", {"target": MATH, "name": "__dict__"}),
        ("TypeMismatch", "call_function", {"target": "math.pi", "args": []}),
        ("PythonException", "call_function", {"target": "math.sqrt", "args": [TEXT]}),
    ],
)
def test_op_echoes_the_request(worker, code, cmd, members):
    request = worker.message(cmd, **members)
    error = worker.exchange(request)["error"]
    assert (error["code"], error["op"]) == (code, request)


def test_op_of_a_large_request_has_only_its_text_members(worker):
    with raised("TypeError") as error:
        worker.call("math.sqrt", "x" * 70_000)
    assert error["op"] == {"cmd": "call_function", "session_id": worker.session, "target": "math.sqrt"}


def test_value_too_large(worker):
    with refused("ValueTooLarge") as error:
        worker.copy("range(10**30)")
    assert error["op"]["cmd"] == "to_value"


def test_worker_crash_when_the_worker_cannot_report_an_error(start, mode):
    worker = start(mode)
    with refused("WorkerCrash"):
        worker.make(
            "fail(type('Nameless', (type,), {'__name__': property(lambda _: 1 / 0)})('Odd', (Exception,), {})())"
        )
    worker.assert_in_step()
