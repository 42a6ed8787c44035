"""The feature "interrupts"."""

import os
import signal

import pytest

from client import PATIENCE, raised, refused, wait_until


@pytest.fixture(params=["hello", "values"])
def worker(start, request):
    return start(request.param, features=["interrupts"])


def interrupt(request):
    return {"cmd": "interrupt", "target": request["req_id"]}


def stall(worker, how, **members):
    request = worker.call_message("antics.stall", how, **members)
    worker.send(request)
    wait_until(lambda: "stalled" in worker.output)
    return request


def expect_interrupted(worker, request):
    reply = worker.receive()
    assert reply["req_id"] == request["req_id"]
    with raised("Interrupted") as error:
        worker.result(reply)
    return error


@pytest.mark.parametrize(("how", "req_id"), [("spin", 1000), ("sleep", "text"), ("lock", 0)])
def test_a_running_call_stops_once_and_handles_survive(worker, how, req_id):
    numbers = worker.call("range", 3)
    request = stall(worker, how, req_id=req_id)
    worker.send(interrupt(request), interrupt(request))
    assert "KeyboardInterrupt" in expect_interrupted(worker, request)["bases"]
    assert "cleaned up" in worker.output
    assert worker.call("len", numbers) == 3


@pytest.mark.skipif(os.name != "posix", reason="needs SIGURG")
def test_sigurg_reaches_c_code_that_keeps_the_gil(worker):
    request = stall(worker, "regex")
    worker.send(interrupt(request))
    wait_until(lambda: worker.process.send_signal(signal.SIGURG) or "cleaned up" in worker.output)
    expect_interrupted(worker, request)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGURG")
def test_sigurg_alone_stops_nothing(worker):
    worker.send(worker.call_message("samples.evaluate", "print('begun') or time.sleep(0.1) or 'finished'"))
    wait_until(lambda: "begun" in worker.output)
    worker.process.send_signal(signal.SIGURG)
    assert worker.result(worker.receive()) == "finished"


def test_a_queued_call_is_answered_without_running(worker):
    running = stall(worker, "sleep")
    queued, spared = worker.call_message("print", "it ran"), worker.call_message("abs", -1)
    worker.send(queued, spared, interrupt(queued))
    expect_interrupted(worker, queued)
    worker.send(interrupt(running))
    expect_interrupted(worker, running)
    assert worker.result(worker.receive()) == 1
    assert "it ran" not in worker.output


@pytest.mark.parametrize("target", [999, "1000", None, [1000], 1000.5])
def test_an_interrupt_for_no_request_does_nothing(worker, target):
    worker.send(worker.call_message("time.sleep", 0.03, req_id=1000), {"cmd": "interrupt", "target": target})
    assert worker.result(worker.receive()) is None
    worker.assert_in_step()


def test_a_late_interrupt_never_hits_the_next_call(worker):
    for turn in range(40):
        racing, following = (
            worker.call_message("time.sleep", turn % 4 * 0.004),
            worker.call_message("time.sleep", 0.002),
        )
        worker.send(racing)
        if turn % 2:
            assert worker.receive()["kind"] == "ok"
        worker.send(interrupt(racing), following)
        if not turn % 2:
            assert worker.receive()["req_id"] == racing["req_id"]
        reply = worker.receive()
        assert (reply["req_id"], reply["kind"]) == (following["req_id"], "ok")


def test_the_end_of_input_interrupts_every_request(worker):
    running = stall(worker, "sleep")
    queued = worker.call_message("time.sleep", 1000)
    worker.send(queued)
    worker.end_input()
    replies = {reply["req_id"]: reply["error"]["py_type"] for reply in (worker.receive(), worker.receive())}
    assert replies == {running["req_id"]: "Interrupted", queued["req_id"]: "Interrupted"}
    assert worker.process.wait(PATIENCE) == 0


def test_interrupt_needs_its_feature(extended):
    with refused("ProtocolError", saying="unknown command"):
        extended.ask("interrupt", target=1)
