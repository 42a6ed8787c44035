"""The member `as`, which says how deeply to copy."""

import pytest

from client import raised, refused
from wirevalues import Handle, exactly

SCALARS = ["list", "scalar"]
TREE = ["struct", {"x": "scalar", "yvalue": ["list", ["up", 2]]}]


@pytest.mark.parametrize(
    ("source", "shape", "expected"),
    [
        ("[[1]]", "ref", Handle("list")),
        ("[[1], object()]", "any", [[1], Handle("object")]),
        ("frozenset([1])", "any", {1}),
        ("Point(1, (2,))", "any", {"x": 1, "y_value": (2,)}),
        ("Level.HIGH", "scalar", 3),
        ("Colour.RED", "scalar", "red"),
        ("[1]", "scalar", Handle("list")),
        ("decimal.Decimal('8.00000')", "scalar", Handle("Decimal")),
        ("decimal.Decimal('8.00000')", "text", "8.00000"),
        ("pathlib.PurePosixPath('a/b')", "text", "a/b"),
        ("uuid.UUID(int=1)", "text", "00000000-0000-0000-0000-000000000001"),
        ("object()", "text", Handle("object")),
        ("bytearray(b'ab')", "bytes", b"ab"),
        ("memoryview(b'abcd')[::2]", "bytes", b"ac"),
        ("array.array('i', [1, 256])", "bytes", [1, 256]),
        ("[1, 2]", "bytes", [1, 2]),
        ("([1], 2)", ["list", "ref"], [Handle("list"), 2]),
        ("{7}", SCALARS, [7]),
        ("(n * n for n in range(3))", SCALARS, [0, 1, 4]),
        ("iter([1, 'x' * 2000, Level.HIGH, math.inf, 2])", SCALARS, [1, "x" * 2000, 3, float("inf"), 2]),
        ("zip('ab', range(2))", ["list", SCALARS], [["a", 0], ["b", 1]]),
        ("{1: 2}", SCALARS, Handle("dict")),
        ("Text('ab')", SCALARS, Handle("Text")),
        ("'ab'", SCALARS, "ab"),
        ("None", SCALARS, None),
        ("{Level.HIGH: [1]}", ["dict", "scalar", "ref"], {3: Handle("list")}),
        ("Pair(1, [2])", ["dict", "text", "any"], {"left": 1, "right": [2]}),
        ("[(1, 2)]", ["dict", "any", "any"], Handle("list")),
        ("{'User_ID': 1, 'other': 2, 3: 4}", ["struct", {"userid": "scalar"}], {"User_ID": 1}),
        ("{'Größe': 1}", ["struct", {"größe": "scalar"}], {"Größe": 1}),
        (r"{'\ud800': 1}", ["struct", {"\ud800": "scalar"}], {Handle("str"): 1}),
        ("Pair(1, 2)", ["struct", {"right": "scalar"}], {"right": 2}),
        ("Point(1, 2)", ["struct", {"cache": "any", "x": "any"}], {"x": 1}),
        ("Point(1, [Point(2, [])])", TREE, {"x": 1, "y_value": [{"x": 2, "y_value": []}]}),
        ("[(), [[]]]", ["list", ["up", 1]], [[], [[]]]),
    ],
    ids=lambda each: ascii(each)[:40],
)
def test_a_call_and_to_value_copy_alike(compact, source, shape, expected):
    assert exactly(compact.make(source, shape=shape)) == exactly(expected)
    assert exactly(compact.copy(source, shape)) == exactly(expected)


@pytest.mark.parametrize(
    "shape",
    ["all", 1, [], ["list"], ["list", "all"], ["dict", "any"], ["struct", []], ["up", 1], ["list", ["up", 0]], [[], 1]],
    ids=str,
)
def test_what_is_no_shape(compact, shape):
    with refused("ProtocolError"):
        compact.make("[1]", shape=shape)


def test_any_does_not_consume_an_iterator(compact):
    iterator = compact.make("iter([1, 2])")
    assert compact.ask("to_value", target=iterator).type == "list_iterator"
    assert compact.drain(iterator) == [1, 2]


@pytest.mark.parametrize("length", [2**14 - 1, 2**14, 2**14 + 1, 50_000])
def test_a_long_generator_is_copied_whole(compact, length):
    assert compact.make(f"(n for n in range({length}))", shape=SCALARS) == list(range(length))


def test_a_generator_may_reuse_its_item(compact):
    assert [row[0] for row in compact.make("reusing(10)", shape=["list", SCALARS])] == list(range(10))


def test_a_generator_that_raises_fails_the_copy(compact):
    with raised("ValueError"):
        compact.make("then_fail([1, 2])", shape=SCALARS)


def test_a_wrong_shape_is_refused_before_the_call_runs(compact):
    queue = compact.call("collections.deque")
    with refused("ProtocolError"):
        compact.method(queue, "append", 1, shape="nonsense")
    assert compact.call("len", queue) == 0
