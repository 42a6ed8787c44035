"""The feature frames, from a client that is not Go's and need not behave."""

import json
import pickle
import random
import struct
import subprocess
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from client import FIXTURES, PATIENCE, SOURCE, WORKER
from tnkworker.wire import cores
from tnkworker.wire.frames import Frames
from tnkworker.wire.lines import Lines, Oversized

HEADER = struct.Struct("<BBHIQQ")
RELEASES, RETURN = 2, 4


def frame(text, *, head=b"", flags=0, number=0, data=b""):
    end = 24 + len(head) + len(text)
    body = head + text + (bytes(-end % 8) + data if data else b"")
    return HEADER.pack(0xFF, flags, 24 + len(head), end, number, 24 + len(body)) + body


def call(number, name, operands, shape="any", **more):
    head = json.dumps({"cmd": "call_function", "session_id": "s", "as": shape, "target": name}).encode()
    return frame(operands.encode() if type(operands) is str else operands, head=head, number=number, **more)


def literal(json, tags, *lines, nodes="", layout="", leaves=b""):
    return "\n".join([json, tags, nodes, *lines]).encode() + f"\0{layout}\0".encode() + leaves


def argument(tags, *lines, **more):
    """The operands of a call whose one argument is a part."""
    return literal("[[NaN],null,null]", tags, *lines, **more)


def exchange(messages, *flags):
    """What a new worker answers, by req_id: a value, or an error's code. It must then end cleanly."""
    hello = b'{"cmd":"hello","features":["values","frames","packed","brief"]}\n'
    command = [*WORKER, "--import-path", str(FIXTURES), *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=SOURCE, bufsize=0) as worker:
        worker.stdin.write(hello)
        worker.stdout.readline()
        stream = worker.communicate(b"".join(messages), PATIENCE)[0]
        assert worker.returncode == 0
    replies = {}
    for message in Frames(Lines(1 << 30)).split(stream):
        if type(message) is tuple and not message[3]:
            replies[message[1]] = pickle.loads(message[4])
        else:
            reply = json.loads(message if type(message) is bytes else message[3])
            replies[reply["req_id"]] = reply["error"]["code"] if "error" in reply else reply["value"]
    return replies


def test_frames_and_lines_share_the_wire():
    leaves = {"layout": "2d2s", "leaves": struct.pack("<2d2s", 0.1, float("inf"), b"\0\n")}
    assert exchange(
        [
            call(1, "dict", '[[{"kind":"tuple"}],{"n":[1.5]},null]'),
            b'{"cmd":"call_function","session_id":"s","req_id":2,"as":"any","target":"tuple","args":[[1]]}\n',
            call(3, "samples.echo", argument("v", nodes='{"kind":"bytes","at":0,"size":2}'), data=b"\n\xff"),
            call(4, "list", argument("tdtfrs", "NaN,NaN", "NaN,2", "1", "NaN,NaN", "2", "3", **leaves)),
            b'[5,"s","ref","abs",null,[-7],"h0"]\n',
        ]
    ) == {
        1: {"kind": "tuple", "n": [1.5]},
        2: {"kind": "tuple", "items": [1]},
        3: b"\n\xff",
        4: [{(1,): [0.1, float("inf")], 2: b"\0\n"}, {3}],
        5: 7,
    }


def test_a_frame_gains_nothing_on_the_limits_or_the_policy():
    twice = '{"kind":"bytes","at":0,"size":8}'
    cases = [
        ("SecurityViolation", ("eval", '[["1"],null,null]'), {}),
        ("SecurityViolation", ("getattr", '[[1,"__class__"],null,null]'), {}),
        (1, ("len", "[[[[[1]]]],null,null]"), {}),
        ("ValueTooLarge", ("len", "[[[[[[1]]]]],null,null]"), {}),
        ("ValueTooLarge", ("len", argument("v", nodes="[[[[1]]]]")), {}),
        (50, ("len", f"[[{[0] * 50}],null,null]"), {}),
        ("ValueTooLarge", ("len", f"[[{[0] * 101}],null,null]"), {}),
        ("ValueTooLarge", ("len", argument("f", "101", layout="101d", leaves=bytes(808))), {}),
        ("ValueTooLarge", ("len", '[["%s"],null,null]' % ("x" * 200_000)), {}),
        ("ValueTooLarge", ("len", "[" * 4000), {}),
        (1, ("len", argument("ttt", "NaN", "NaN", "")), {}),
        ("ValueTooLarge", ("len", argument("tttt", "NaN", "NaN", "NaN", "")), {}),
        ("ValueTooLarge", ("len", argument("s" + "t" * 15_000, *["NaN"] * 15_000, "")), {}),
        ("ValueTooLarge", ("len", argument("c", '{"of":"list"},' + str([0] * 51))), {}),
        ("TypeMismatch", ("len", argument("d", "1,1.0", "2,3")), {}),
        ("TypeMismatch", ("len", argument("s", "[]")), {}),
        ("ProtocolError", ("len", argument("d", "1", "2,3")), {}),
        ("ProtocolError", ("len", argument("f", str(1 << 60), layout="1d", leaves=bytes(8))), {}),
        ("ProtocolError", ("len", argument("r", layout=f"{1 << 60}s")), {}),
        ("ProtocolError", ("len", argument("r", layout="1?", leaves=b"1")), {}),
        ("ProtocolError", ("len", argument("t", "?")), {}),
        ("ProtocolError", ("len", argument("tt", "", "")), {}),
        ("ProtocolError", ("len", "[[NaN],null,null]"), {}),
        ("ProtocolError", ("len", argument("tvv", "NaN,NaN", nodes=f"{twice},{twice}")), {"data": bytes(8)}),
        ("ProtocolError", ("len", argument("v", nodes='{"kind":"pickle","at":0,"size":2}')), {"data": b"N."}),
        ("ProtocolError", ("len", pickle.dumps([[[]], None, None])), {}),
        ("ProtocolError", ("len", '[[""],null,null]', '["list"]'), {}),
        ("ProtocolError", (None, '[[""],null,null]'), {}),
    ]
    messages = [call(number, *args, **more) for number, (_, args, more) in enumerate(cases, 1)]
    replies = exchange(messages, "--max-depth=3", "--max-elements=100", "--max-message=100000")
    replies[10] = replies[10].replace("ProtocolError", "ValueTooLarge")  # some Pythons reach the end of it first
    assert list(replies.values()) == [want for want, _, _ in cases]


@pytest.mark.parametrize("seed", range(4))
def test_damaged_calls_are_each_answered(seed):
    chance = random.Random(seed)
    packed = '{"kind":"packed","dtype":"int8","shape":[2],"at":0,"size":2}'
    parts = ("tvdfr", "NaN,NaN", '"a",1', "NaN,NaN", "1")
    operands = literal('[[NaN],{"k":[{}]},null]', *parts, nodes=packed, layout="1d1s", leaves=bytes(9))
    messages = []
    for number in range(1, 400):
        damaged = bytearray(operands)
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(damaged))
            damaged[at : at + chance.randrange(12)] = chance.choice(
                [b"", b"-1", b"[", b"]", b'"', b"null", b"\xff", b"{}", b"\n", b"\0", b"NaN"]
            )
        data, flags = struct.pack("<Qd", chance.randrange(3), 1.5), chance.randrange(32) & ~RETURN
        messages.append(call(number, "dict", bytes(damaged), flags=flags, data=data[: chance.randrange(17)]))
    replies = exchange(messages)
    assert list(replies) == list(range(1, 400))
    assert "WorkerCrash" not in replies.values()


MESSAGES = st.binary(max_size=80).map(lambda text: b"{" + text.replace(b"\n", b"") + b"\n") | st.builds(
    frame, st.binary(max_size=80), head=st.binary(max_size=9), number=st.integers(0, 3), data=st.binary(max_size=20)
)
NOISE = st.binary(max_size=30).map(lambda junk: b"\xff" + junk)


@settings(max_examples=300)
@given(st.lists(MESSAGES | NOISE, max_size=6), st.lists(st.integers(0, 400), max_size=8))
def test_a_stream_splits_alike_however_it_arrives(messages, cuts):
    def split(chunks):
        frames = Frames(Lines(50))
        found = [message for chunk in chunks if chunk for message in frames.split(chunk)]
        return [
            (*each[:4], bytes(each[4])) if type(each) is tuple else (type(each) is Oversized, each) for each in found
        ]

    stream, cuts = b"".join(messages), [0, *sorted(cuts), 1000]
    assert split([stream[a:b] for a, b in pairwise(cuts)]) == split([stream])


@pytest.mark.parametrize(
    ("groups", "files", "want"),
    [
        ("0::/\n", {"cpu.max": "max 100000\n"}, float("inf")),
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/pod/app\n", {"pod/app/cpu.max": "400000 100000", "pod/cpu.max": "50000 100000"}, 0.5),
        (
            "5:memory:/a\n4:cpu,cpuacct:/a\n",
            {"cpu,cpuacct/cpu.cfs_quota_us": "9", "cpu,cpuacct/cpu.cfs_period_us": "9"},
            1,
        ),
        ("4:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, float("inf")),
    ],
)
def test_the_cpu_quota(tmp_path, groups, files, want):
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.quota(str(tmp_path)) == want
