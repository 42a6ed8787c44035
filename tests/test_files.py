"""`add_file`, by which a host ships its own modules."""

import pytest

from client import refused, wait_until


def add(worker, path, data=b"", folder=0):
    worker.ask("add_file", folder=folder, path=path, data=worker.encode(data))


def test_a_file_comes_in_parts_and_goes_with_the_worker(start, tmp_path):
    worker = start("values", env={"TMPDIR": str(tmp_path)})
    add(worker, "parcel/inner.py", b"def answer():")
    add(worker, "parcel/inner.py", b" return 42")
    assert worker.call("parcel.inner.answer") == 42
    assert worker.finish() == 0
    assert (list(tmp_path.iterdir()), worker.output) == ([], "")


def test_files_go_when_the_worker_is_killed(start, tmp_path):
    worker = start("values", env={"TMPDIR": str(tmp_path)})
    add(worker, "parcel.py")
    assert list(tmp_path.iterdir())
    worker.process.kill()
    wait_until(lambda: not list(tmp_path.iterdir()))


@pytest.mark.parametrize("path", ["", "../a.py", "a/../../b.py", "a//b.py", "a\0"])
def test_a_path_must_stay_in_its_folder(compact, path):
    with refused("ProtocolError", saying="relative path"):
        add(compact, path)


def test_a_file_cannot_loosen_the_policy(shared):
    with refused("SecurityViolation", saying="TNKWORKER_FILES"):
        add(shared("values", "--allow-module=samples"), "samples.py")
