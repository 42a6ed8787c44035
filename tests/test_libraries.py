"""Real NumPy and pandas."""

import math

import pytest

from client import refused
from wirevalues import Duration, Handle, Instant, Raw, exactly

pytestmark = pytest.mark.libraries

SCALARS = ["list", "scalar"]
FRAME = "pd.DataFrame({'Bill_Length': [1.5, 2.0], 'count': pd.array([1, None], dtype='Int64'), 'name': ['a', 'b']})"
RECORD = ["struct", {"billlength": "scalar", "count": "scalar"}]
RECORDS = [{"Bill_Length": 1.5, "count": 1}, {"Bill_Length": 2.0, "count": None}]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("np.int8(-1)", -1),
        ("np.int64(2**60 + 1)", 2**60 + 1),
        ("np.float64(1)", 1.0),
        ("np.float32(0.1)", 0.10000000149011612),
        ("np.bool_(True)", True),
        ("np.str_('é')", "é"),
        ("np.array([7])", Handle("ndarray")),
        ("np.timedelta64(1, 'ns')", Handle("timedelta64")),
        ("np.datetime64(1, 'ns')", Handle("datetime64")),
        ("pd.NA", Handle("NAType")),
        ("pd.NaT", Handle("NaTType")),
    ],
)
def test_numpy_scalars_are_values_and_the_rest_handles(worker, source, expected):
    assert exactly(worker.make(source)) == exactly(expected)


@pytest.mark.parametrize(("source", "type_name"), [("np.uint64(2**63)", "uint64"), ("np.float64('inf')", "float64")])
def test_a_numpy_scalar_with_no_tagged_form(tagged, source, type_name):
    assert tagged.make(source).type == type_name


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("np.array(7)", 7),
        ("np.arange(4.0).reshape(2, 2).T", [[0.0, 2.0], [1.0, 3.0]]),
        ("np.empty((2, 0))", [[], []]),
        ("np.ma.array([1, 2], mask=[0, 1])", [1, None]),
        ("pd.Series([1, 2], index=['a', 'b'])", [1, 2]),
        ("pd.Index(['a'])", ["a"]),
    ],
)
def test_to_value(worker, source, expected):
    assert exactly(worker.copy(source)) == exactly(expected)


@pytest.mark.parametrize(
    ("source", "shape", "expected"),
    [
        ("np.uint64(2**63)", "ref", 2**63),
        ("np.array([[7]])", "scalar", 7),
        ("np.array([7, 8])", "scalar", Handle("ndarray")),
        ("np.array(7)", SCALARS, Handle("ndarray")),
        ("np.complex64(1j)", "scalar", 1j),
        ("np.array([0, 255], 'uint8')", "bytes", b"\x00\xff"),
        ("np.array([np.inf, -0.0] * 5)", SCALARS, [math.inf, -0.0] * 5),
        ("[pd.NA, pd.NaT, np.datetime64('NaT', 's'), np.ma.masked]", SCALARS, [None] * 4),
        ("np.array([1], 'datetime64[ns]')", SCALARS, [Instant(0, 1)]),
        ("np.datetime64('1970-02')", "scalar", Instant(31 * 86400)),
        ("np.timedelta64(1, 'M')", "scalar", Handle("timedelta64")),
        ("pd.Timestamp('1970-01-01 00:00:00.000000001+01:00')", "scalar", Instant(-3600, 1, 3600)),
        ("pd.Timedelta(-1)", "scalar", Duration(-1, 999_999_999)),
        ("np.array([(1, 2.0)], 'i4,f8')", ["list", ["struct", {"f1": "scalar"}]], [{"f1": 2.0}]),
        ("pd.Series({'a': 1})", ["dict", "text", "scalar"], {"a": 1}),
        ("pd.Series([1, 2], index=['a', 'a'])", ["dict", "text", "scalar"], Handle("Series")),
        (FRAME, "any", Handle("DataFrame")),
        (FRAME, ["list", RECORD], RECORDS),
        (FRAME, ["list", SCALARS], [[1.5, 1, "a"], [2.0, None, "b"]]),
        (FRAME + "[['name']]", ["list", "text"], ["a", "b"]),
        (FRAME, ["struct", {"name": SCALARS}], {"name": ["a", "b"]}),
    ],
    ids=lambda each: str(each)[:40],
)
def test_shapes(compact, source, shape, expected):
    assert exactly(compact.make(source, shape=shape)) == exactly(expected)


@pytest.mark.parametrize(
    "source", ["np.broadcast_to(0, (10**6, 10**6))", "np.empty((10**13, 0))", "pd.RangeIndex(10**13)"]
)
def test_a_huge_array_is_refused_before_it_is_converted(worker, source):
    with refused("ValueTooLarge"):
        worker.copy(source)


def test_a_data_frame_end_to_end(worker):
    frame = worker.call("pandas.DataFrame", {"kind": ["a", "b", "a"], "mass": [1.0, 2.0, 4.0]})
    assert worker.call("len", worker.method(frame, "head", 2)) == 2
    assert worker.call("len", worker.slice(frame, 1, None, None)) == 2
    means = worker.method(worker.item(worker.method(frame, "groupby", "kind"), "mass"), "mean")
    assert worker.method(means, "to_dict", shape="any") == {"a": 2.5, "b": 2.0}


def test_a_key_of_slices(compact):
    key = (Raw({"kind": "slice", "start": 1, "stop": None, "step": None}), 0)
    column = compact.item(compact.attribute(compact.make(FRAME), "iloc"), key)
    assert compact.ask("to_value", target=column) == [2.0]


def test_iterating_rows(compact):
    frame = compact.make(FRAME)
    assert compact.drain(compact.iterate(frame, shape=RECORD), shape=RECORD) == RECORDS
    with refused("ProtocolError"):
        compact.iterate(frame, shape=[])


def test_rows_with_a_repeated_column_are_no_records(compact):
    with refused("TypeMismatch", saying="two columns"):
        compact.make("pd.DataFrame([[1, 2]], columns=['count', 'count'])", shape=["list", RECORD])
