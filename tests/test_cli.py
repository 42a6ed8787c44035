"""`tnkbridge worker` and `tnkbridge call`."""

import subprocess
import sys

import pytest

from client import FIXTURES, PATIENCE, refused
from wirevalues import module

CALL = ("call", "--python", sys.executable, "--import-path", str(FIXTURES))


@pytest.fixture
def run(tnkbridge):
    def run_it(*words):
        return subprocess.run([tnkbridge, *words], input="", capture_output=True, encoding="utf-8", timeout=PATIENCE)

    return run_it


@pytest.fixture
def serve(tnkbridge, start):
    """Starts `tnkbridge worker`, which has to bring its own tnkworker."""
    command = (tnkbridge, "worker", "--python", sys.executable)
    return lambda mode, *flags, **options: start(mode, *flags, command=command, env={"PYTHONPATH": ""}, **options)


@pytest.mark.parametrize(
    ("words", "saying"), [([], "worker"), (["worker"], "--python"), (["call"], "NAME [ARG...]")], ids=str
)
def test_help(run, words, saying):
    done = run(*words, "--help")
    assert (done.returncode, done.stderr) == (0, "")
    assert saying in done.stdout


def test_the_version_is_the_workers(run, serve):
    done = run("--version")
    assert (done.returncode, done.stdout.split()[-1]) == (0, serve("plain").hello()["worker"])


def test_worker_serves_the_wire(serve, mode):
    worker = serve(mode)
    assert worker.attribute(module("sys"), "executable") == sys.executable
    assert worker.copy("Pair(1.0, 'é')") == (1.0, "é")
    worker.call("print", "aside")
    assert worker.finish() == 0
    assert worker.output == "aside\n"


def test_worker_passes_on_policy_and_limits(serve):
    flags = "--max-depth=2 --max-elements=9 --max-message=999 --max-handles=4"
    worker = serve("plain", "--allow-name=_secret", "--allow-module=samples", *flags.split())
    assert worker.attribute(module("samples"), "_secret") == "hidden"
    with refused("SecurityViolation"):
        worker.call("math.sqrt", 4)
    for source, flag in (("nested(3)", "max-depth"), ("range(10)", "max-elements"), ("'x' * 999", "max-message")):
        with refused("ValueTooLarge", saying=flag):
            worker.copy(source)
    worker.make("object()")
    with refused("ValueTooLarge", saying="max-handles"):
        worker.make("object()")


def test_worker_exits_as_python_does(serve):
    worker = serve("plain")
    worker.send(worker.call_message("samples.evaluate", "os._exit(7)"))
    assert worker.finish() == 7


def test_worker_in_a_folder_with_json_py(serve, tmp_path):
    (tmp_path / "json.py").write_text("raise SystemExit('the wrong json')")
    assert serve("plain", cwd=tmp_path).call("json.dumps", [1]) == "[1]"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has only spawn")
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_worker_runs_multiprocessing(serve, method):
    assert serve("plain").call("antics.squares", method) == "[0, 1, 4, 9, 16]"


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        (["math.hypot", "3", "-4"], "5.0"),
        (["str.upper", "größe"], '"GRÖSSE"'),
        (["repr", '"1"'], "\"'1'\""),
        (["pow", "2", "100"], str(2**100)),
        (["samples.echo", '{"b": [1.0, null], "a": true}'], '{"b":[1.0,null],"a":true}'),
        (["--kw", "reverse=true", "sorted", "[1, 3, 2]"], "[3,2,1]"),
        (["decimal.Decimal", '"8.00"'], "Decimal('8.00')"),
        (["float", "nan"], "nan"),
        (["--allow-name", "eval", "eval", "1 + 1"], "2"),
    ],
    ids=str,
)
def test_call_prints_the_result(run, words, printed):
    done = run(*CALL, *words)
    assert (done.returncode, done.stdout, done.stderr) == (0, printed + "\n", "")


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        pytest.param(["explode"], "explode", id="unknown command"),
        pytest.param(["worker", "--mystery"], "--help", id="unknown flag"),
        pytest.param(["worker", "--python", "no-such-python"], "no-such-python", id="worker without Python"),
        pytest.param(["call", "--python", "no-such-python", "int"], "no-such-python", id="call without Python"),
        pytest.param([*CALL], "arg", id="no name"),
        pytest.param([*CALL, "--kw", "reverse", "sorted"], "NAME=ARG", id="keyword without value"),
        pytest.param([*CALL, "math.sqrt", "-1"], "ValueError", id="exception"),
        pytest.param([*CALL, "sys.exit", "0"], "SystemExit", id="sys.exit"),
        pytest.param([*CALL, "no_such_module.f"], sys.executable, id="missing module"),
        pytest.param([*CALL, "eval", "1"], "policy", id="policy"),
        pytest.param([*CALL, "samples.evaluate", "os._exit(7)"], "7", id="crash"),
    ],
)
def test_a_failure_says_why_and_exits_non_zero(run, words, saying):
    done = run(*words)
    assert (done.returncode, done.stdout) == (1, "")
    assert saying in done.stderr
