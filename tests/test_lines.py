"""Framing: what a line may look like, and what happens to one that cannot be read."""

import pytest

from client import line_of
from wirevalues import exactly

HEAD = b'{"cmd":"call_function","session_id":"s","req_id":"mine","target":"repr","args":'


@pytest.mark.parametrize(
    "req_id", [0, -1, 2**53 + 1, 2**70, "7", "", 'é"\\\n😀', 1.0, 1.5, True, None, [1], {"a": 1}], ids=repr
)
@pytest.mark.parametrize(("function", "kind"), [("int", "ok"), ("abs", "error")])
def test_req_id_comes_back_with_its_type(worker, req_id, function, kind):
    reply = worker.exchange(worker.call_message(function, req_id=req_id))
    assert (reply["kind"], exactly(reply["req_id"])) == (kind, exactly(req_id))


def test_req_id_is_optional(worker):
    reply = worker.exchange({"cmd": "call_function", "session_id": "s", "target": "int", "args": []})
    assert (reply["req_id"], worker.result(reply)) == (None, 0)


@pytest.mark.parametrize(
    ("line", "code", "req_id"),
    [
        pytest.param(b"hello", "ProtocolError", None, id="text"),
        pytest.param(b"[1]", "ProtocolError", None, id="array"),
        pytest.param(b"null", "ProtocolError", None, id="null"),
        pytest.param(b"\x00", "ProtocolError", None, id="NUL"),
        pytest.param(b'{"req_id": 12, "cmd":', "ProtocolError", 12, id="cut short"),
        pytest.param(HEAD + b"[]} {}", "ProtocolError", "mine", id="two objects"),
        pytest.param(HEAD + b'[{"kind":"value","value":NaN}]}', "ProtocolError", "mine", id="NaN"),
        pytest.param(HEAD + b'[{"kind":"value","value":"\t"}]}', "ProtocolError", "mine", id="raw tab"),
        pytest.param(HEAD + b'[{"kind":"value","value":"\xff"}]}', "ProtocolError", "mine", id="not UTF-8"),
        pytest.param(HEAD + b'[{"kind":"value","value":"\xed\xa0\x80"}]}', "ProtocolError", "mine", id="surrogate"),
        pytest.param(b'{"req_id":"\xff"}', "ProtocolError", None, id="req_id not UTF-8"),
        pytest.param(HEAD + b"[" * 200_000 + b"]" * 200_000 + b"}", "ValueTooLarge", "mine", id="too deep"),
    ],
)
def test_an_unreadable_line_gets_one_error(worker, line, code, req_id):
    worker.write(line + b"\n")
    reply = worker.receive()
    assert (reply["error"]["code"], reply["req_id"]) == (code, req_id)
    assert "op" not in reply["error"]
    worker.assert_in_step()


def test_a_deep_line_is_refused_whatever_the_recursion_limit(start, mode):
    worker = start(mode)
    worker.call("sys.setrecursionlimit", 10**7)
    worker.write(HEAD + b"[" * 10**6 + b"\n")
    assert worker.receive()["error"]["code"] == "ValueTooLarge"
    assert worker.call("sys.getrecursionlimit") == 10**7


@pytest.mark.parametrize("size", [2000, 300_000])
@pytest.mark.parametrize("line", [b'{"req_id":5,"pad":"%s"}\n', b'{"pad":"%s","req_id":5}\n'])
def test_an_oversized_line_gets_one_error(shared, mode, line, size):
    worker = shared(mode, "--max-message=1000")
    worker.write(line % (b"x" * size))
    reply = worker.receive()
    assert (reply["error"]["code"], reply["req_id"]) == ("ValueTooLarge", 5)
    worker.assert_in_step()


@pytest.mark.parametrize(
    "frame", [b"\xef\xbb\xbf%s\n", b"%s\r\n", b"\n\r\n \t\n%s\n\n", b"  %s \t\n", b"\xef\xbb\xbf\r\n%s\n"], ids=repr
)
def test_bom_crlf_and_blank_lines(worker, frame):
    good, bad = worker.call_message("abs", -1), worker.call_message("abs")
    worker.write(b"".join(frame % line_of(request).strip() for request in (good, bad)))
    assert worker.result(worker.receive()) == 1
    assert worker.receive()["error"]["op"] == bad


def test_only_a_line_feed_ends_a_line(worker):
    text = "a\u2028b\u0085c\u2029"
    worker.write(line_of(worker.call_message("str", "@")).replace(b"@", text.encode()))
    assert worker.result(worker.receive()) == text


def test_a_line_may_arrive_in_pieces(worker):
    first, second = worker.call_message("abs", -1), worker.call_message("str", "@")
    line = line_of(second).replace(b"@", "é".encode())
    middle = line.index(b"\xa9")
    worker.write(line_of(first) + line[:middle])
    assert worker.result(worker.receive()) == 1
    worker.write(line[middle:])
    assert worker.result(worker.receive()) == "é"


def test_pipelined_requests_are_answered_in_order(worker):
    requests = [worker.call_message("abs", -n if n % 100 else "no number") for n in range(3000)]
    worker.send(*requests)
    replies = [worker.receive() for _ in requests]
    assert [reply["req_id"] for reply in replies] == [request["req_id"] for request in requests]
    assert [worker.result(reply) for reply in replies if reply["kind"] == "ok"] == [n for n in range(3000) if n % 100]


def test_a_reply_does_not_wait_for_the_slow_request_behind_it(start, mode):
    worker = start(mode)
    worker.call("time.sleep", 0)
    first, second = worker.call_message("time.sleep", 0), worker.call_message("time.sleep", 1000)
    worker.send(first, second)
    assert worker.receive()["req_id"] == first["req_id"]


def test_the_last_line_needs_no_newline(start, mode):
    worker = start(mode)
    worker.write(line_of(worker.call_message("abs", -1)).strip())
    worker.end_input()
    assert worker.result(worker.receive()) == 1
    assert worker.finish() == 0


def test_nothing_is_written_unasked(start):
    worker = start("plain")
    assert worker.finish() == 0
    assert worker.output == ""


def test_an_unreadable_line_is_answered_in_its_turn(worker):
    first, last = worker.call_message("abs", -1), worker.call_message("abs", -2)
    worker.write(line_of(first) + b"garbage\n" + line_of(last))
    assert [worker.receive()["req_id"] for _ in range(3)] == [first["req_id"], None, last["req_id"]]


def test_the_req_id_of_an_unreadable_line_is_the_outer_one(compact):
    compact.write(b'{"cmd":"call_function","kwargs":{"req_id":7},"req_id":8,"args":["\xff"]}\n')
    assert compact.receive()["req_id"] == 8
