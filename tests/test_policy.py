"""The policy holds for every command, and for every way of naming a thing."""

import pytest

from client import raised, refused
from wirevalues import module

FORBIDDEN = ["eval", "exec", "compile", "globals", "locals", "vars", "__import__"]


def violation(saying=""):
    return refused("SecurityViolation", saying=saying)


def apply(worker, function, *args):
    return worker.method(function, "__call__", *args)


# Each reads the attribute `name` of the object `on`.
READS = {
    "get_attribute": lambda w, on, name: w.attribute(on, name),
    "getattr": lambda w, on, name: w.call("getattr", on, name),
    "getattr with a default": lambda w, on, name: w.call("builtins.getattr", on, name, None),
    "getattr as a handle": lambda w, on, name: apply(w, w.make("getattr"), on, name),
    "getattr as a method": lambda w, on, name: w.method(module("builtins"), "getattr", on, name),
    "getattr by getattr": lambda w, on, name: apply(w, w.call("getattr", module("builtins"), "getattr"), on, name),
    "getattr as an argument": lambda w, on, name: w.call("functools.reduce", w.make("getattr"), [name], on),
    "getattr in partial": lambda w, on, name: apply(w, w.call("functools.partial", module("getattr"), on), name),
    "getattr by a str subclass": lambda w, on, name: apply(
        w, w.make("lambda get, on, name: get(on, Text(name))"), module("getattr"), on, name
    ),
    "attrgetter": lambda w, on, name: apply(w, w.call("operator.attrgetter", name), on),
    "attrgetter as an argument": lambda w, on, name: apply(
        w, w.call("next", w.call("map", module("operator.attrgetter"), [name])), on
    ),
}
# Each calls the method `name` of the object `on`.
CALLS = {
    "call_method": lambda w, on, name: w.method(on, name),
    "methodcaller": lambda w, on, name: apply(w, w.call("operator.methodcaller", name), on),
    "methodcaller as an argument": lambda w, on, name: apply(
        w, w.call("next", w.call("map", module("operator.methodcaller"), [name])), on
    ),
}


@pytest.mark.parametrize("way", READS)
def test_no_private_attribute_is_read(worker, way):
    model = worker.call("samples.Model")
    assert READS[way](worker, model, "size") == 3
    for name in ("_secret", "__class__", "__dict__", "_missing", "__call__"):
        with violation(name):
            READS[way](worker, model, name)


@pytest.mark.parametrize("way", READS)
def test_no_forbidden_builtin_is_read(worker, way):
    for on, name in ((module("builtins"), "exec"), (module("samples"), "run")):
        with violation():
            READS[way](worker, on, name)


@pytest.mark.parametrize("way", CALLS)
def test_only_public_and_operator_methods_are_called(worker, way):
    model = worker.call("samples.Model")
    assert [CALLS[way](worker, model, name) for name in ("eval", "compile")] == ["evaluating", "compiling"]
    assert CALLS[way](worker, worker.call("range", 3), "__len__") == 3
    for name in ("_reveal", "__getattribute__", "__setattr__", "__reduce__", "__init__", "__subclasses__"):
        with violation(name):
            CALLS[way](worker, model, name)
    with violation("globals"):
        CALLS[way](worker, module("builtins"), "globals")


@pytest.mark.parametrize(("function", "more"), [("hasattr", []), ("setattr", [1]), ("delattr", [])])
def test_no_private_attribute_is_tested_or_changed(worker, function, more):
    point = worker.call("samples.Point", 1, 2)
    worker.call(function, point, "x", *more)
    with violation():
        worker.call(function, point, "_cache", *more)
    with violation():
        worker.call("list", worker.call("map", module(function), [point], ["_cache"], *([each] for each in more)))
    assert apply(worker, worker.make("lambda point: vars(point)['_cache']"), point) == "hidden"


@pytest.mark.parametrize("paths", [["size._x"], ["_x.size"], ["size", "_secret"]])
def test_attrgetter_is_checked_in_every_segment(worker, paths):
    with violation():
        worker.call("operator.attrgetter", *paths)


def test_the_guarded_functions_keep_their_meaning(worker):
    model = worker.call("samples.Model")
    assert worker.call("getattr", model, "missing", "default") == "default"
    with raised("AttributeError"):
        worker.call("getattr", model, "missing")
    with raised("TypeError"):
        worker.call("getattr", model, 1)
    assert (
        worker.call("repr", apply(worker, worker.call("operator.attrgetter", "size.real", "size"), model)) == "(3, 3)"
    )
    assert apply(worker, worker.call("operator.methodcaller", "replace", "a", "b"), "aa") == "bb"


@pytest.mark.parametrize(
    "name",
    [
        *FORBIDDEN,
        *(f"builtins.{name}" for name in FORBIDDEN),
        "samples.run",
        "samples.run.__call__",
        "_thread.get_ident",
        "os._exit",
        "samples.Model._reveal",
        "samples.echo.__globals__.get",
        "str.__len__",
    ],
)
def test_every_segment_of_a_name_is_checked(worker, name):
    with violation():
        worker.call(name)
    with violation():
        worker.call("repr", module(name))


@pytest.mark.parametrize("name", FORBIDDEN)
def test_a_handle_to_a_forbidden_builtin_is_of_no_use(worker, name):
    handle = worker.make(name)
    with violation(name):
        apply(worker, handle, "1")
    with violation(name):
        worker.call("map", handle, ["1"])
    with violation(name):
        worker.call("sorted", ["1"], kwargs={"key": worker.encode(handle)})
    with violation(name):
        worker.call("repr", [{"nested": handle}])


def test_a_namesake_of_a_forbidden_builtin_is_allowed(worker):
    assert worker.call("re.compile", "a").type == "Pattern"


def test_a_remembered_name_is_checked_again(start, mode):
    worker = start(mode)
    assert worker.call("samples.echo", "1") == "1"
    worker.make("setattr(sys.modules['samples'], 'echo', eval)")
    with violation():
        worker.call("samples.echo", "1")


def test_the_commands_after_hello_obey(extended):
    model = extended.call("samples.Model")
    with violation():
        extended.ask("set_attribute", target=model, name="_secret", value=1)
    with violation():
        extended.ask("set_attribute", target=model, name="size", value=extended.encode(extended.make("eval")))
    with violation():
        extended.ask("import", target="_thread")
    with violation():
        extended.ask("operate", target=extended.make("eval"), op="repr", args=[])
    names = extended.ask("operate", target=model, op="dir", shape="any")
    assert names == ["broken", "compile", "eval", "size"]


def test_no_request_loosens_the_policy(start):
    worker = start("plain")
    worker.exchange({"cmd": "hello", "features": ["allow-name=eval"], "allow_name": ["eval"]})
    with violation():
        worker.call("eval", "1", allow_name=["eval"])


def test_allow_name_permits_just_those_names(shared, mode):
    worker = shared(mode, "--allow-name=__version__", "--allow-name", "eval", "--allow-name=_cache")
    for read in READS.values():
        assert read(worker, module("samples"), "__version__") == "1.2"
    assert worker.call("samples.__version__.upper") == "1.2"
    assert worker.call("samples.run", "1 + 1") == 2
    assert worker.copy("Point(1, 2)")["_cache"] == "hidden"
    with violation():
        worker.call("exec", "1")
    with violation():
        worker.attribute(module("samples"), "_secret")


@pytest.fixture
def narrow(shared, mode):
    return shared(mode, *(f"--allow-module={name}" for name in ("math", "os.path", "orchard.trees", "samples")))


def test_allow_module_permits_those_and_what_is_below(narrow):
    assert narrow.call("math.sqrt", 4) == 2.0
    assert narrow.call("os.path.basename", "a/b") == "b"
    assert narrow.method(module("os.path"), "basename", "a/b") == "b"
    assert narrow.call("orchard.trees.apple.Apple.colour") == "green"


@pytest.mark.parametrize(
    "name", ["len", "os.getpid", "os.pathsep.upper", "mathx.f", "os.path.os.getpid", "samples.os.getpid"]
)
def test_allow_module_refuses_other_names(narrow, name):
    with violation():
        narrow.call(name)


def test_allow_module_refuses_other_modules_however_they_are_reached(narrow):
    with violation():
        narrow.method(module("os"), "getpid")
    with violation():
        narrow.attribute(module("samples"), "os")
    with violation():
        narrow.method(narrow.make("os"), "getpid")
    with violation():
        narrow.call("samples.echo", narrow.make("os"))


def test_a_refused_module_is_not_imported(narrow):
    with violation():
        narrow.call("orchard.shed.f")
    with violation():
        narrow.call("samples.echo", module("orchard.shed"))
    assert narrow.make("'orchard.shed' in sys.modules") is False


def test_allow_module_holds_for_import(start):
    worker = start("values", "--allow-module=os.path")
    assert worker.method(worker.ask("import", target="os.path"), "basename", "a/b") == "b"
    with violation():
        worker.ask("import", target="os")
