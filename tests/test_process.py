"""Whatever user code does with its process, the wire stays whole."""

import multiprocessing
import os
import subprocess
import sys

import pytest

from client import PATIENCE, SOURCE, WORKER, raised, refused, wait_until
from wirevalues import module

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
FORGED = '{"kind":"ok","req_id":1,"value":{"kind":"value","value":"forged"}}'


@pytest.fixture(params=["plain", "values"])
def mode(request):
    """One mode for each of the two request loops."""
    return request.param


@pytest.mark.parametrize(
    "function",
    [
        "print",
        "antics.write_original",
        "antics.write_descriptor",
        "antics.write_from_child",
        pytest.param("antics.write_from_c", marks=posix),
    ],
)
def test_output_goes_to_stderr(start, mode, function):
    worker = start(mode)
    assert worker.call(function, FORGED) is None
    assert worker.finish() == 0
    assert worker.output == FORGED + "\n"


def test_a_printed_line_arrives_with_its_call(start, mode):
    worker = start(mode, env={"PYTHONUNBUFFERED": ""})
    worker.make(r"print('é\ud800')")
    assert worker.output == "é\\ud800\n"


def test_a_thread_may_print_during_calls(start, mode):
    worker = start(mode)
    worker.call("antics.chatter")
    wait_until(lambda: worker.call("abs", -1) == 1 and worker.output.count("chatter") > 50)
    worker.assert_in_step()


def test_a_module_may_print_as_it_is_imported(start, mode, tmp_path):
    (tmp_path / "banner.py").write_text("print('welcome')\nanswer = int")
    worker = start(mode, cwd=tmp_path)
    assert worker.call("banner.answer") == 0
    assert worker.output == "welcome\n"


@posix
def test_stdout_fd_keeps_stdout_apart(start, mode, tmp_path):
    with open(tmp_path / "out", "wb") as out:
        worker = start(mode, f"--stdout-fd={out.fileno()}", pass_fds=[out.fileno()])
    worker.make("print('out') or print('err', file=sys.stderr)")
    assert ((tmp_path / "out").read_text(), worker.output) == ("out\n", "err\n")


def test_stdin_is_empty_even_with_requests_waiting(worker):
    worker.send(*(worker.call_message(name) for name in ("input", "sys.stdin.read", "antics.child_reads_stdin", "int")))
    assert worker.receive()["error"]["py_type"] == "EOFError"
    assert [worker.result(worker.receive()) for _ in range(3)] == ["", "0", 0]


def test_closing_the_standard_descriptors_does_not_close_the_wire(start, mode):
    worker = start(mode)
    worker.call("os.closerange", 0, 3)
    worker.assert_in_step()


def test_sys_exit_is_an_error_and_the_worker_lives(worker):
    numbers = worker.call("range", 3)
    with raised("SystemExit", saying="3"):
        worker.call("sys.exit", 3)
    assert worker.call("len", numbers) == 3


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_multiprocessing(start, mode, method):
    worker = start(mode)
    assert worker.call("antics.squares", method) == "[0, 1, 4, 9, 16]"
    assert worker.finish() == 0


@posix
def test_a_forked_child_does_not_answer(start, mode):
    worker = start(mode)
    worker.send(worker.call_message("antics.fork_and_return"), worker.call_message("print", "once"))
    assert [worker.result(worker.receive()) for _ in range(2)] == [0, None]
    assert worker.finish() == 0
    assert worker.output.count("once") == 1


@posix
@pytest.mark.parametrize("method", ["os.fork", "subprocess", *multiprocessing.get_all_start_methods()])
def test_a_child_does_not_hold_the_wire(start, mode, method, tmp_path):
    leash = tmp_path / "leash"
    leash.touch()
    try:
        worker = start(mode)
        worker.call("antics.leave_child", method, str(leash))
        worker.send(worker.call_message("samples.evaluate", "os._exit(7)"))
        assert worker.receive() is None
        assert worker.process.wait(PATIENCE) == 7
    finally:
        leash.unlink()


@posix
def test_user_code_runs_on_the_main_thread(start, mode):
    assert start(mode).call("antics.handle_signal") == "handled"


@pytest.mark.libraries
def test_matplotlib(start, tmp_path):
    start("values", env={"MPLBACKEND": "Agg"}).call("antics.plot", str(tmp_path / "plot.png"))
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "env",
    [{"LANG": "C", "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}, {"PYTHONIOENCODING": "cp1252"}],
    ids=["C", "cp1252"],
)
def test_the_locale_changes_nothing(start, mode, env):
    worker = start(mode, env=env)
    worker.write(b'{"cmd":"call_function","session_id":"s","target":"str","args":[{"kind":"value",')
    worker.write('"value":"é日本😀"}]}\n'.encode())
    assert worker.result(worker.receive()) == "é日本😀"
    worker.call("print", "é日本😀")
    assert worker.output == "é日本😀\n"


def test_an_import_path_with_spaces_and_accents(start, mode, tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    (folder / "mine.py").write_text("answer = int")
    assert start(mode, "--import-path", str(folder)).call("mine.answer") == 0


def test_the_working_directory_hides_no_standard_module(start, mode, tmp_path):
    for name in ("json", "random", "re", "select", "struct", "datetime", "traceback", "__future__"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('the wrong {name}')")
    (tmp_path / "mine.py").write_text("answer = int")
    worker = start(mode, cwd=tmp_path)
    assert worker.call("mine.answer") == 0
    assert worker.call("random.randrange", 1) == 0
    with raised("ValueError") as error:
        worker.call("math.sqrt", -1)
    assert "ValueError" in error["traceback"]
    worker.write(b"not json\n")
    assert worker.receive()["error"]["code"] == "ProtocolError"


def test_the_start_imports_nothing_slow(start, mode):
    worker = start(mode, command=(sys.executable, "-S", *WORKER[1:]))  # site may import anything
    loaded = module("sys.modules")
    assert worker.call("operator.contains", loaded, "tnkworker") is True
    assert [
        name for name in ("json", "re", "typing", "threading") if worker.call("operator.contains", loaded, name)
    ] == []


def test_the_end_of_input_runs_hooks_and_flushes_files(start, mode, tmp_path):
    worker = start(mode)
    worker.call("antics.write_at_exit", str(tmp_path / "hook"))
    worker.method(worker.call("open", str(tmp_path / "file"), "w"), "write", "unflushed")
    worker.call("next", worker.call("antics.cleaning"))
    assert worker.finish() == 0
    assert [(tmp_path / name).read_text() for name in ("hook", "file")] == ["goodbye", "unflushed"]
    assert worker.output == "cleaned up\n"


def run_worker(*flags):
    env = os.environ | {"PYTHONPATH": str(SOURCE)}
    return subprocess.run([*WORKER, *flags], input="", capture_output=True, text=True, env=env, timeout=PATIENCE)


def test_help():
    done = run_worker("--help")
    assert done.returncode == 0
    assert "--max-depth" in done.stdout


@pytest.mark.parametrize(
    "flag",
    [
        "--mystery",
        "--max-depth",
        "--max-depth=0",
        "--max-handles=many",
        pytest.param("--stdout-fd=1", marks=posix),
        pytest.param("--stdout-fd=3", marks=posix),
    ],
)
def test_a_wrong_option_is_named(flag):
    done = run_worker(flag)
    assert (done.returncode, done.stdout) == (2, "")
    assert flag.partition("=")[0] in done.stderr.splitlines()[0]


@pytest.mark.parametrize("mode", ["plain", "values"])
@pytest.mark.parametrize(("ending", "status"), [("sys.exit(3)", 3), ("1 / 0", 1)])
def test_a_forked_child_keeps_its_exit_status(start, mode, ending, status):
    source = f"(lambda pid: os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) if pid else {ending})(os.fork())"
    assert start(mode).make(source) == status


@pytest.mark.parametrize("mode", ["plain", "values"])
def test_a_signal_handler_that_raises_between_calls(start, mode):
    worker = start(mode)
    worker.call("signal.signal", 10, worker.make("lambda *_: print('fired') or fail(TimeoutError())"))
    worker.assert_in_step()
    state = ["ps", "-o", "stat=", "-p", str(worker.process.pid)]
    wait_until(lambda: subprocess.check_output(state).strip().startswith(b"S"))  # it is waiting for a request
    worker.process.send_signal(10)
    wait_until(lambda: "fired" in worker.output)
    worker.assert_in_step()


@pytest.mark.parametrize("mode", ["plain", "values"])
def test_json_py_put_first_on_the_path_by_user_code(start, mode, tmp_path):
    (tmp_path / "json.py").write_text("")
    worker = start(mode)
    worker.make(f"sys.path.insert(0, {str(tmp_path)!r})")
    worker.write(b"garbage\n")
    assert worker.receive()["error"]["code"] == "ProtocolError"
    with refused("PythonException", "ValueError"):
        worker.call("math.sqrt", -1)
