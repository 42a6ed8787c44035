"""Sessions, and the handles that belong to them."""

import dataclasses

import pytest

from client import refused

ONE = {"kind": "value", "value": 1}
USES = {
    "call_method": {"method": "__len__", "args": []},
    "get_attribute": {"name": "start"},
    "get_item": {"key": ONE},
    "slice": {"start": ONE, "stop": ONE, "step": ONE},
    "iter": {},
    "iter_next_batch": {},
    "to_value": {},
}


@pytest.fixture
def foreign(worker):
    """A handle whose session_id is not the one that the worker's client now uses."""
    handle = dataclasses.replace(worker.call("range", 3), session_id=worker.session)
    worker.session += "-other"
    worker.call("object")
    return handle


def test_many_sessions_at_once(worker):
    sessions = [f"{worker.session}-{n}" for n in range(200)] + ["", 'é"\n']
    handles = [worker.call("range", n, session_id=session) for n, session in enumerate(sessions)]
    assert len({handle.id for handle in handles}) == len(sessions)
    for n, (session, handle) in enumerate(zip(sessions, handles, strict=True)):
        assert worker.method(handle, "__len__", session_id=session) == n


def test_a_handle_names_its_session(tagged):
    assert tagged.call("object", session_id='é"\n').session_id == 'é"\n'


def test_ids_are_not_reused(worker):
    seen = set()
    for _ in range(20):
        handle = worker.call("object")
        worker.ask("delete", target=handle)
        seen.add(handle.id)
    assert len(seen) == 20


@pytest.mark.parametrize("cmd", USES)
def test_a_foreign_id_is_no_target(worker, foreign, cmd):
    with refused("StaleHandle", saying=foreign.id):
        worker.ask(cmd, target=foreign.id, **USES[cmd])


@pytest.mark.parametrize("cmd", [*USES, "delete"])
def test_a_foreign_handle_value_is_no_target(worker, foreign, cmd):
    with refused("ProtocolError", saying="another session"):
        worker.ask(cmd, target=worker.encode(foreign), **USES.get(cmd, {}))


@pytest.mark.parametrize(
    "use",
    [
        pytest.param(lambda worker, handle: worker.call("repr", handle), id="argument"),
        pytest.param(lambda worker, handle: worker.call("repr", [{"a": (handle,)}]), id="nested"),
        pytest.param(lambda worker, handle: worker.call("dict", kwargs={"a": worker.encode(handle)}), id="keyword"),
        pytest.param(lambda worker, handle: worker.item({}, handle), id="key"),
        pytest.param(lambda worker, handle: worker.slice("abc", handle, None, None), id="bound"),
    ],
)
def test_a_foreign_handle_is_no_argument(worker, foreign, use):
    with refused("ProtocolError", saying="another session"):
        use(worker, foreign)
    for claimed in (None, worker.session):
        with refused("StaleHandle"):
            use(worker, dataclasses.replace(foreign, session_id=claimed))


def test_a_session_cannot_delete_anothers_handle(worker, foreign):
    worker.ask("delete", target=foreign.id)
    assert worker.method(foreign, "__len__", session_id=foreign.session_id) == 3


def test_each_occurrence_of_an_object_has_a_handle_of_its_own(worker):
    first, second = worker.copy("[[object()] * 100] * 2")
    assert len({handle.id for handle in first + second}) == 200
    for handle in first:
        worker.ask("delete", target=handle)
    assert worker.call("operator.is_", second[0], second[-1]) is True


def test_a_failed_request_leaves_no_handles(start, mode):
    worker = start(mode)
    held = worker.make("collections.deque([Mortal(), Mortal(), range(10**30)])")
    with refused("ValueTooLarge"):
        worker.ask("to_value", target=held)
    worker.ask("delete", target=held)
    worker.call("gc.collect")
    assert worker.make("len(living)") == 0
