"""Round trips of generated values, and the bulk paths against the item-by-item ones."""

import struct

from hypothesis import given
from hypothesis import strategies as st

from wirevalues import Duration, Handle, Instant, exactly

NANOS = st.integers(0, 999_999).map(lambda micros: micros * 1000)
ANY_FLOAT = st.floats() | st.binary(min_size=8, max_size=8).map(lambda bits: struct.unpack(">d", bits)[0])
TAGGED = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**63), 2**63 - 1),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text(),
)
JSON_LIKE = TAGGED | st.integers() | st.sampled_from([2**63, -(2**200)]) | ANY_FLOAT
COMPACT = st.one_of(
    JSON_LIKE,
    st.binary(),
    st.complex_numbers(allow_nan=False),
    st.builds(Instant, st.integers(-6 * 10**10, 25 * 10**10), NANOS, st.none() | st.integers(-86399, 86399)),
    st.builds(Duration, st.integers(-(10**13), 10**13), NANOS),
    st.sets(st.integers() | st.text(), max_size=10),
)
KEYS = TAGGED | st.tuples(TAGGED, TAGGED)
SHAPES = st.sampled_from(["ref", "any", "scalar", "text", "bytes", ["list", "any"], ["dict", "any", "ref"]])


def trees(leaves):
    return st.recursive(
        leaves,
        lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(KEYS, inner, max_size=10),
        max_leaves=20,
    )


# Around the length at which the worker starts to write a run at once.
RUNS = st.one_of(
    *(st.lists(each, min_size=6, max_size=20) for each in (TAGGED, JSON_LIKE, ANY_FLOAT, st.integers(), trees(COMPACT)))
)


@given(trees(TAGGED))
def test_tagged_values_round_trip(worker, value):
    assert exactly(worker.call("samples.echo", value, shape="any")) == exactly(value)


@given(trees(TAGGED))
def test_python_sees_what_was_sent(worker, value):
    assert worker.call("repr", value) == repr(value)


@given(trees(COMPACT))
def test_compact_values_round_trip(compact, value):
    assert exactly(compact.call("samples.echo", value, shape="any")) == exactly(value)


@given(st.lists(st.integers(0xD7FF, 0xE000) | st.integers(0, 0x10FFFF), max_size=5))
def test_any_text_is_a_value_or_a_handle_and_never_altered(worker, points):
    source = f"''.join(map(chr, {points}))"
    found = worker.make(source)
    assert (type(found) is Handle) == any(0xD800 <= point <= 0xDFFF for point in points)
    assert worker.call("ascii", found) == ascii("".join(map(chr, points)))


@given(RUNS, SHAPES)
def test_a_run_equals_its_items(compact, items, shape):
    singly = exactly([compact.call("samples.echo", item, shape=shape) for item in items])
    assert exactly(compact.call("samples.echo", items, shape=["list", shape])) == singly
    assert exactly(compact.call("itertools.chain", items, shape=["list", shape])) == singly


@given(RUNS, SHAPES, st.integers(1, 25))
def test_a_whole_batch_equals_its_items(compact, items, shape, size):
    singly = compact.drain(compact.call("itertools.chain", items), 1, shape=shape)
    assert len(singly) == len(items)
    assert exactly(compact.drain(compact.call("iter", items), size, shape=shape)) == exactly(singly)


@given(st.lists(trees(TAGGED), max_size=12), st.integers(1, 15))
def test_batches_add_up_to_the_list(tagged, items, size):
    assert exactly(tagged.drain(tagged.iterate(items), size)) == exactly(items)


@given(st.binary(max_size=30).filter(lambda junk: b"\n" not in junk), st.integers(1, 100))
def test_a_damaged_line_gets_exactly_one_reply(worker, junk, place):
    line = b'{"cmd":"get_item","session_id":"s","target":{"kind":"value","value":"a"},"key":{"kind":"value","value":0}}'
    worker.write(line[:place] + junk + line[place + 1 :] + b"\n")
    assert worker.receive()["kind"] in ("ok", "error")
    worker.assert_in_step()
