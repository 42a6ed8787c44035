"""Values arrive exactly, or as handles."""

import math

import pytest

from client import refused
from wirevalues import Duration, Handle, Instant, Raw, exactly

# An expression, its result in the forms of protocol 1.7, and its copy with the feature "values".
SAME = object()
CASES = [
    ("None", None, SAME),
    ("True", True, SAME),
    ("1.0", 1.0, SAME),
    ("-0.0", -0.0, SAME),
    ("1e22", 1e22, SAME),
    ("5e-324", 5e-324, SAME),
    ("math.nan", Handle("float"), math.nan),
    ("math.inf", Handle("float"), math.inf),
    ("-math.inf", Handle("float"), -math.inf),
    ("2**60 + 1", 2**60 + 1, SAME),
    ("-2**63", -(2**63), SAME),
    ("2**63 - 1", 2**63 - 1, SAME),
    ("2**63", Handle("int"), 2**63),
    ("-2**100", Handle("int"), -(2**100)),
    ("10**5000", Handle("int"), 10**5000),
    ("1 - 2j", Handle("complex"), 1 - 2j),
    (r"b'\x00\xff'", Handle("bytes"), b"\x00\xff"),
    ("bytearray(b'a')", Handle("bytearray"), b"a"),
    (r"'\x00\"\\\n\x7fé😀'", '\x00"\\\n\x7fé😀', SAME),
    (r"'\ud800'", Handle("str"), SAME),
    (r"'\ud83d' + '\ude00'", Handle("str"), SAME),
    ("{1}", Handle("set"), {1}),
    ("decimal.Decimal('8.00000')", Handle("Decimal"), SAME),
    ("fractions.Fraction(1, 3)", Handle("Fraction"), SAME),
    ("[(), [], {}]", [(), [], {}], SAME),
    ("{1: 'a', '1': 'b', (1, 2): 'c', None: 0}", {1: "a", "1": "b", (1, 2): "c", None: 0}, SAME),
    ("Pair(1, 2)", (1, 2), SAME),
    ("Row([1])", [1], SAME),
    ("collections.OrderedDict(b=1, a=2)", {"b": 1, "a": 2}, SAME),
    ("Level.HIGH", 3, SAME),
    ("Text('a')", "a", SAME),
    ("datetime.datetime(1970, 1, 2, 0, 0, 0, 5)", Handle("datetime"), Instant(86400, 5000)),
    ("datetime.datetime(1969, 12, 31, 23, 59, 59, 1)", Handle("datetime"), Instant(-1, 1000)),
    ("datetime.datetime.fromisoformat('1970-01-01T00:00-05:30')", Handle("datetime"), Instant(19800, 0, -19800)),
    ("datetime.datetime.fromisoformat('0001-01-01T00:00+01:00')", Handle("datetime"), Instant(-62135600400, 0, 3600)),
    ("datetime.date(1970, 1, 3)", Handle("date"), Instant(2 * 86400)),
    ("datetime.timedelta(microseconds=-1)", Handle("timedelta"), Duration(-1, 999_999_000)),
]
SOURCES = [source for source, _, _ in CASES]


@pytest.mark.parametrize(("source", "expected", "_"), CASES, ids=SOURCES)
def test_tagged_forms(tagged, source, expected, _):
    assert exactly(tagged.make(source)) == exactly(expected)
    assert exactly(tagged.make(f"[{{'k': {source}}}]")) == exactly([{"k": expected}])


@pytest.mark.parametrize(("source", "plain", "expected"), CASES, ids=SOURCES)
def test_compact_forms(compact, source, plain, expected):
    expected = plain if expected is SAME else expected
    assert exactly(compact.make(source, shape="any")) == exactly(expected)
    assert exactly(compact.make(f"[{{'k': {source}}}]", shape="any")) == exactly([{"k": expected}])
    assert exactly(compact.make(f"[{source}] * 9", shape="any")) == exactly([expected] * 9)


@pytest.mark.parametrize("source", ["-math.inf", "2**100", "10**5000", r"b'\x00\xff'", r"'a\ud800'", "{1}"])
def test_what_has_no_form_goes_back_unchanged(worker, source):
    assert worker.method(worker.make(f"lambda found: found == {source}"), "__call__", worker.make(source)) is True


@pytest.mark.parametrize(
    ("source", "type_name"),
    [("[1]", "list"), ("{}", "dict"), ("Pair(1, 2)", "Pair"), ("Level.HIGH", "Level"), ("Text('a')", "Text")],
)
def test_values_leaves_all_but_plain_scalars_in_python(compact, source, type_name):
    assert exactly(compact.make(source)) == exactly(Handle(type_name))


def test_a_set_converts_on_request(tagged):
    assert sorted(tagged.copy("{3, 1, 2}")) == [1, 2, 3]


@pytest.mark.parametrize("length", [65_500, 65_536, 50_000_000])
def test_long_text(worker, length):
    text = "x" * (length - 1) + "y"
    found = worker.call("samples.echo", text)
    if worker.compact_replies and length > 1 << 20:
        found = worker.ask("to_value", target=found)
    intact = found == text  # outside the assertion, which would compute a diff
    assert intact


@pytest.mark.parametrize("unit", ["'x'", "b'x'"])
def test_a_mebibyte_waits_in_python(compact, unit):
    assert len(compact.make(f"{unit} * (2**20 - 1)")) == 2**20 - 1
    assert type(compact.make(f"{unit} * 2**20")) is Handle


@pytest.mark.parametrize("source", ["holding_itself()", "nested(100_000)", "doubled(60)"])
def test_what_cannot_be_copied_is_a_handle(worker, source):
    handle = worker.make(source)
    assert handle.type == "list"
    with refused("ValueTooLarge"):
        worker.ask("to_value", target=handle)
    worker.ask("delete", target=handle)


def test_an_object_that_occurs_twice_is_no_cycle(worker):
    assert worker.copy("doubled(2)") == [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (math.nan, "nan"),
        (-(2**100), str(-(2**100))),
        (b"\x00\xff", r"b'\x00\xff'"),
        (1 - 2j, "(1-2j)"),
        ({1}, "{1}"),
        (Raw([1, 1.0, None]), "[1, 1.0, None]"),
        (Raw({"kind": "ellipsis"}), "Ellipsis"),
        (Raw({"kind": "slice", "start": 1, "stop": None, "step": "a"}), "slice(1, None, 'a')"),
        (Instant(-1, 1999), "1969-12-31 23:59:59.000001"),
        (Instant(0, 0, 3600), "1970-01-01 01:00:00+01:00"),
        (Duration(-1, 999_999_999), "-1 day, 23:59:59.999999"),
    ],
    ids=lambda each: each if type(each) is str else "",
)
def test_hello_accepts_more_forms(extended, shared, value, shown):
    assert extended.call("str", value) == shown
    with refused("ProtocolError"):
        shared("plain").call("str", value)


@pytest.mark.parametrize(
    ("node", "code"),
    [
        ({"kind": "int", "hex": "xyz"}, "ProtocolError"),
        ({"kind": "float", "bits": "00"}, "ProtocolError"),
        ({"kind": "complex", "bits": "00" * 8}, "ProtocolError"),
        ({"kind": "bytes", "base64": "A"}, "ProtocolError"),
        ({"kind": "bytes", "base64": "AAAA-_-_"}, "ProtocolError"),
        ({"kind": "bytes", "base64": "AA==AA=="}, "ProtocolError"),
        ({"kind": "dict", "keys": [1], "values": []}, "ProtocolError"),
        ({"kind": "datetime", "seconds": 1.5, "nanos": 0}, "ProtocolError"),
        ({"kind": "datetime", "seconds": 10**12, "nanos": 0}, "TypeMismatch"),
        ({"kind": "datetime", "seconds": 0, "nanos": 0, "offset": 86400}, "TypeMismatch"),
        ({"kind": "timedelta", "seconds": 10**15, "nanos": 0}, "TypeMismatch"),
        ({"kind": "set", "items": [[]]}, "TypeMismatch"),
    ],
    ids=str,
)
def test_a_form_that_holds_no_value(extended, node, code):
    with refused(code):
        extended.call("repr", Raw(node))
