"""Dotted names."""

import sys

import pytest

from client import raised, refused
from wirevalues import module


@pytest.mark.parametrize(
    ("name", "args", "expected"),
    [
        ("len", ["abc"], 3),
        ("builtins.len", ["abc"], 3),
        ("str.upper", ["a"], "A"),
        ("os.path.basename", ["a/b"], "b"),
        ("xml.sax.saxutils.escape", ["<"], "&lt;"),
        ("orchard.trees.apple.Apple.colour", [], "green"),
    ],
)
def test_a_name_imports_what_it_needs(worker, name, args, expected):
    for _ in range(2):  # the second time it is remembered
        assert worker.call(name, *args) == expected


def test_a_module_value_imports_submodules(start, mode):
    assert start(mode).attribute(module("orchard.trees.apple"), "Apple").type == "type"


@pytest.mark.parametrize(
    ("name", "py_type", "saying"),
    [
        ("no_such_module.f", "ModuleNotFoundError", sys.executable),
        ("no_such_builtin", "ModuleNotFoundError", "no_such_builtin"),
        ("math.no_such_function", "AttributeError", "no_such_function"),
        ("orchard.no_such_part.f", "AttributeError", "no_such_part"),
        ("orchard.broken.f", "ModuleNotFoundError", "a_missing_dependency"),
    ],
    ids=["module", "builtin", "function", "submodule", "dependency"],
)
def test_a_missing_name_says_what_is_missing(worker, name, py_type, saying):
    with raised(py_type, saying=saying):
        worker.call(name)


@pytest.mark.parametrize("name", ["", ".", "math.", ".math", "os..path"])
def test_what_is_no_dotted_name(worker, name):
    with refused("ProtocolError"):
        worker.call(name)


def test_rebinding_is_seen(start, mode):
    worker = start(mode)
    assert worker.call("samples.echo", -1) == -1
    worker.call("setattr", module("samples"), "echo", worker.make("abs"))
    assert worker.call("samples.echo", -1) == 1
    worker.call("delattr", module("samples"), "echo")
    with raised("AttributeError"):
        worker.call("samples.echo", -1)


def test_a_module_written_after_the_start_is_found(start, mode, tmp_path):
    worker = start(mode, f"--import-path={tmp_path}")
    with raised("ModuleNotFoundError"):
        worker.call("latecomer.answer")
    (tmp_path / "latecomer.py").write_text("def answer(): return 42")
    assert worker.call("latecomer.answer") == 42


def test_a_folder_does_not_hide_a_builtin(start, tmp_path):
    (tmp_path / "str").mkdir()
    assert start("plain", cwd=tmp_path).call("str.upper", "a") == "A"
