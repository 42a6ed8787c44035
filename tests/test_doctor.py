"""`tnkbridge doctor`, `--requirements` and completion."""

import json
import os
import platform
import resource
import subprocess
import sys

import pytest

from client import PATIENCE

SETTINGS = ("TNKBRIDGE_PYTHON", "VIRTUAL_ENV", "CONDA_PREFIX", "PYTHONPATH")


@pytest.fixture
def run(tnkbridge, tmp_path):
    """Runs the command with an empty cache, and with nothing but this Python's installation on PATH."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python3").symlink_to(os.path.realpath(sys.executable))
    base = {name: value for name, value in os.environ.items() if name not in SETTINGS}
    base |= {"PATH": str(tmp_path / "bin"), "TNKBRIDGE_CACHE": str(tmp_path / "cache")}

    def run_it(*words, preexec_fn=None, **env):
        options = {"capture_output": True, "encoding": "utf-8", "timeout": 3 * PATIENCE, "preexec_fn": preexec_fn}
        return subprocess.run([tnkbridge, *words], env=base | env, cwd=tmp_path, **options)

    return run_it


@pytest.fixture
def examine(run):
    def examine_it(*words, **options):
        done = run("doctor", "--json", *words, **options)
        report = json.loads(done.stdout)
        assert done.returncode == (0 if report["ok"] else 1)
        # A loaded machine may be slow.
        report["faults"] = [fault for fault in report["faults"] if not fault["problem"].startswith("a call takes")]
        return report

    return examine_it


def test_a_sound_setup(examine, run, tmp_path):
    report = examine(TNKBRIDGE_PYTHON=sys.executable)
    assert (report["ok"], report["faults"]) == (True, [])
    assert report["python"] == {
        "path": sys.executable,
        "version": platform.python_version(),
        "source": "TNKBRIDGE_PYTHON",
        "reason": "TNKBRIDGE_PYTHON names it",
    }
    found = [(each["path"], each["chosen"]) for each in report["candidates"] if "version" in each]
    assert found == [(sys.executable, True), (str(tmp_path / "bin/python3"), False)]
    worker = report["worker"]
    assert worker["packages"]["pytest"] == pytest.__version__
    assert (worker["shared_memory"], worker["shared_bytes"]) == (True, 32 << 30)
    assert 0 < worker["call_seconds"] < worker["start_seconds"]

    text = run("doctor", TNKBRIDGE_PYTHON=sys.executable).stdout
    for part in ("because TNKBRIDGE_PYTHON names it", f"pytest=={pytest.__version__}", "the median of math.sqrt"):
        assert part in text


@pytest.mark.parametrize(
    ("env", "ok", "problem", "remedy"),
    [
        ({"PATH": ""}, False, "no Python was found", "install CPython"),
        ({"TNKBRIDGE_PYTHON": "absent/python"}, False, "absent/python does not exist", "unset TNKBRIDGE_PYTHON"),
        ({"VIRTUAL_ENV": "absent"}, True, "holds no bin/python3", "deactivate"),
        ({"PYTHONHOME": "absent"}, False, "the worker did not start", "unset PYTHONHOME"),
        ({"TNKBRIDGE_CACHE": "bin/python3/cache"}, True, "the cache cannot be used", "set TNKBRIDGE_CACHE"),
        ({"TMPDIR": "absent"}, True, "no temporary folder", "set TMPDIR"),
    ],
)
def test_each_fault_has_a_remedy(examine, env, ok, problem, remedy):
    report = examine(**env)
    [fault] = report["faults"]
    assert (report["ok"], report["worker"] is not None) == (ok, ok)
    assert problem in fault["problem"]
    assert remedy in fault["remedy"]


@pytest.mark.parametrize(("limit", "size"), [(1 << 30, 1 << 29), (1 << 20, 0)])
def test_shared_memory_that_is_refused(examine, limit, size):
    report = examine(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert (report["ok"], report["worker"]["shared_memory"], report["worker"]["shared_bytes"]) == (True, size > 0, size)
    assert ["ulimit -f" in fault["remedy"] for fault in report["faults"]] == [True]


def test_the_cache_is_listed_and_cleared(examine, run, tmp_path):
    (tmp_path / "requirements.txt").write_text("# nothing yet\r\n", "utf-16")
    report = examine("--requirements", "requirements.txt")
    [env] = report["cache"]["environments"]
    assert (env["ready"], env["python"]) == (True, platform.python_version())
    assert report["worker"]["executable"].startswith(env["path"])
    assert set(report["worker"]["packages"]) <= {"pip", "setuptools"}

    os.remove(env["path"] + "/pyvenv.cfg")
    assert ["--clear-cache" in fault["remedy"] for fault in examine()["faults"]] == [True]

    (tmp_path / "cache/bytecode/mine").touch()
    assert run("doctor", "--clear-cache").stdout.endswith(": 1\n")
    assert sorted(path.name for path in (tmp_path / "cache").rglob("*") if path.is_file()) == ["lock", "mine"]


def test_a_bad_requirements_file_is_explained(run, tmp_path):
    (tmp_path / "pyproject.toml").write_text("project.optional-dependencies.plots = []")
    done = run("call", "--requirements", "pyproject.toml[plots,docs]", "abs", "1")
    assert done.returncode == 1
    assert 'no extra or dependency group "docs"' in done.stderr


def test_the_wire_log_is_switched_on_from_outside(run):
    done = run("call", "abs", "-7", TNKBRIDGE_WIRE_LOG="1")
    assert done.stdout == "7\n"
    assert " < #1 pickle(7)\n" in done.stderr


@pytest.mark.parametrize(
    ("words", "first"),
    [(["doc"], "doctor"), (["doctor", "--cl"], "--clear-cache"), (["call", "--requirements", ""], "txt")],
)
def test_completion(run, words, first):
    assert run("__complete", *words).stdout.split()[0] == first
