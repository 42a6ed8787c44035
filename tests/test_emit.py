"""The worker as one file: `tnkbridge worker --emit` and `tnkbridge embed`."""

import multiprocessing
import pathlib
import shutil
import subprocess
import sys

import pytest

from client import PATIENCE, raised, refused
from wirevalues import module

ORIGINAL = "raise SystemExit('the original')\n"


@pytest.fixture
def run(tnkbridge):
    return lambda *words: subprocess.run([tnkbridge, *words], capture_output=True, encoding="utf-8", timeout=PATIENCE)


@pytest.fixture(params=["argument", "file"])
def emitted(request, run, start, tmp_path):
    """Starts the file that the flags give, in tmp_path, where no tnkworker is installed."""

    def start_it(*flags, python=("-u",), newline="\n"):
        source = run("worker", "--emit", *flags).stdout.replace("\n", newline)
        (tmp_path / "worker.py").write_bytes(source.encode())
        program = ("-c", source) if request.param == "argument" else ("worker.py",)
        return start("plain", command=(sys.executable, *python, *program), env={"PYTHONPATH": ""}, cwd=tmp_path)

    return start_it


@pytest.fixture
def project(tmp_path):
    """The worker's path in the least that passes for a generated project."""
    folder = tmp_path / "src/bridge/python"
    folder.mkdir(parents=True)
    (tmp_path / "Cargo.toml").touch()
    (folder.parent / "mod.rs").write_text('static SOURCE: &str = include_str!("python/worker.py");')
    (folder / "worker.py").write_text(ORIGINAL)
    return folder / "worker.py"


def test_what_breaks_tsuchinokos_worker(emitted):
    worker = emitted()
    assert worker.call("print", "aside") is None
    with raised("EOFError"):
        worker.call("input")
    with raised("SystemExit"):
        worker.call("sys.exit", 3)
    assert worker.call("math.isnan", worker.call("float", "nan")) is True
    with refused("ValueTooLarge", saying="max-json-depth"):
        worker.copy("nested(100)")
    with refused("ProtocolError", saying="plain mode only"):
        worker.ask("hello")
    assert worker.finish() == 0
    assert worker.output == "aside\n"


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_multiprocessing(emitted, method):
    worker = emitted()
    assert worker.call("antics.squares", method) == "[0, 1, 4, 9, 16]"
    assert (worker.finish(), worker.output) == (0, "")


def test_the_folder_hides_no_standard_module(emitted, tmp_path):
    for name in ("zlib", "binascii", "json", "select", "tnkworker", "__future__"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('the wrong {name}')")
    (tmp_path / "mine.py").write_text("answer = int")
    worker = emitted()
    assert (worker.call("mine.answer"), worker.call("json.dumps", [1])) == (0, "[1]")


def test_an_isolated_python_and_windows_line_ends(emitted):
    assert emitted(python=("-I", "-OO", "-Werror"), newline="\r\n").call("math.sqrt", 4) == 2


def test_options_are_built_in(emitted):
    worker = emitted("--allow-name=_secret", "--allow-module=samples")
    assert worker.attribute(module("samples"), "_secret") == "hidden"
    with refused("SecurityViolation"):
        worker.call("math.sqrt", 4)


def test_an_old_python_is_named(run):
    source = "import sys; sys.version_info = (3, 9)\n" + run("worker", "--emit").stdout
    done = subprocess.run([sys.executable, "-c", source], input="", capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"3.10 or later, and {sys.executable}" in done.stderr


def test_embed_twice_and_undo(run, project, tmp_path):
    flags = ["--max-depth=9", "--max-handles=9", "--max-message=9999", "--max-elements=99"]
    for saying in ("replaced", "up to date", "up to date"):
        assert saying in run("embed", *flags, str(tmp_path)).stdout
        assert project.read_text().replace(', "--embedded"', "") == run("worker", "--emit", *flags).stdout
        assert project.with_name("worker.py.orig").read_text() == ORIGINAL
    assert run("embed", "--undo", str(tmp_path)).returncode == 0
    assert [(path.name, path.read_text()) for path in project.parent.iterdir()] == [("worker.py", ORIGINAL)]


@pytest.mark.libraries
@pytest.mark.skipif(not shutil.which("rustc"), reason="rustc is not installed")
def test_in_rust_a_handle_to_one_element_compares_and_converts_as_in_python(run, start, project, tmp_path):
    import numpy

    protocol = project.parents[1] / "protocol.rs"
    shutil.copy(pathlib.Path(__file__).parent / "fixtures/protocol.rs", protocol)
    assert "protocol.rs.orig" in run("embed", "--allow-module=numpy", "--allow-module=builtins", str(tmp_path)).stdout
    worker = start("plain", command=(sys.executable, str(project)))
    elements = [5, 5.0, 5.5, -5.5, 0, -0.0, True, 2**63 - 1, 2.0**63, 2.0**70, "5", ""]
    handles = [worker.call("numpy.array", [element]) for element in elements]
    for kind, text in [(int, str(2**70)), (int, str(2**70 + 1)), (float, "nan"), (float, "-inf")]:
        elements.append(kind(text))
        handles.append(worker.call(kind.__name__, text))
    assert (handles[0].str, worker.item(handles[0], 0)) == (str(numpy.array([5])), 5)
    assert worker.call("numpy.ma.array", [5], kwargs={"mask": worker.encode(True)}).type == "MaskedArray"

    literals = {"5i64": 5, "0i64": 0, "i64::MAX": 2**63 - 1, "5.5f64": 5.5, "true": True, '"5"': "5"}
    lines = []
    for n, (element, handle) in enumerate(zip(elements, handles, strict=True)):
        name = handle.type.replace("\0", "\\0")
        lines.append(f'let h{n} = TnkValue::Handle {{ id: "{n}".into(), type_: "{name}".into() }};')
        claims = {f"h{n}.as_bool() == Some(true)": bool(element), f"h{n}.as_str().is_some()": type(element) is str}
        if type(element) is not str:
            fits = -(2**63) <= element < 2**63
            claims[f"h{n}.as_i64() == {f'Some({int(element)})' if fits else None}"] = True
            claims[f'h{n}.as_f64() == "{float(element)}".parse().ok()'] = element == element
        for literal, value in literals.items():
            claims[f"h{n} == {literal}"] = claims[f"TnkValue::from({literal}) == h{n}"] = element == value
        claims |= {f"h{n} == h{other}": element == elements[other] for other in range(n + 1)}
        lines += [f"assert!({'' if holds else '!'}({claim}));" for claim, holds in claims.items()]
    main = protocol.with_name("main.rs")
    main.write_text("mod protocol; use protocol::*; fn main() {\n" + "\n".join(lines) + "}")
    for command in (["rustc", "--edition=2021", "-Awarnings", main], [tmp_path / "main"]):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        (["embed", "{}/src"], "no Cargo.toml"),
        (["embed", "--package=numpy", "{}"], "--package"),
        (["embed", "--allow-name=a.b", "{}"], "a.b"),
        (["embed", "--max-depth=-1", "{}"], "--max-depth"),
        (["worker", "--emit", "--python=python3"], "--python"),
    ],
    ids=str,
)
def test_a_refusal_changes_nothing(run, project, tmp_path, words, saying):
    done = run(*(word.format(tmp_path) for word in words))
    assert (done.returncode, done.stdout) == (1, "")
    assert saying in done.stderr
    assert [path.read_text() for path in project.parent.iterdir()] == [ORIGINAL]
