"""What a client may do with source is decided by whoever starts the worker."""

import pytest

from client import refused
from wirevalues import module


def evaluate(worker, source):
    return worker.ask("eval", source=source, names="", args=[])


def define(worker):
    worker.ask("define_module", name="mine", source=worker.encode("def f(): return 7"), args=[])


def test_source_needs_a_flag(extended):
    for send in (lambda worker: evaluate(worker, "1"), define, lambda worker: worker.ask("load_module", name="os")):
        with refused("SecurityViolation", saying="--allow-source"):
            send(extended)


def test_no_request_allows_source(start):
    worker = start("plain")
    worker.exchange({"cmd": "hello", "features": ["allow-source"], "allow_source": True})
    with refused("SecurityViolation"):
        worker.ask("eval", source="1", names="", args=[], allow_source=True)


def test_the_flag_allows_source_but_not_naming_eval(start):
    worker = start("values", "--allow-source")
    assert evaluate(worker, "x = 20\nx + 1") == 21
    define(worker)
    assert worker.call("mine.f") == 7
    for name in ("eval", "exec"):
        with refused("SecurityViolation", saying="--allow-name"):
            worker.call(name, "1")


def test_allow_define_allows_no_eval(start):
    worker = start("values", "--allow-define")
    define(worker)
    with refused("SecurityViolation"):
        evaluate(worker, "1")


def test_plain_mode_gains_nothing(start):
    worker = start("plain", "--allow-source")
    with refused("ProtocolError", saying="unknown command"):
        evaluate(worker, "1")
    with refused("SecurityViolation"):
        worker.attribute(module("samples"), "__version__")
    with refused("PythonException", "AttributeError"):
        worker.method(module("os"), "path.join", "a")


@pytest.mark.parametrize(("name", "value"), [("__version__", "1.2"), ("__name__", "samples"), ("__doc__", "")])
def test_descriptive_names_can_be_read_but_not_written(extended, name, value):
    samples = module("samples")
    assert extended.attribute(samples, name).startswith(value)
    assert extended.call(f"samples.{name}.strip").startswith(value)
    for write in (
        lambda: extended.ask("set_attribute", target=extended.encode(samples), name=name, value=extended.encode("x")),
        lambda: extended.call("setattr", samples, name, "x"),
        lambda: extended.call("delattr", samples, name),
    ):
        with refused("SecurityViolation", saying="--allow-name"):
            write()
