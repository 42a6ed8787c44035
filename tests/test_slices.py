"""The command `slice`."""

import pytest

from client import raised, refused


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ((1, 3, None), "bc"),
        ((None, None, None), "abcde"),
        ((None, None, -2), "eca"),
        ((-2, 100, 1), "de"),
        ((4, 1, None), ""),
    ],
)
def test_bounds(worker, bounds, expected):
    assert worker.slice("abcde", *bounds) == expected
    assert worker.slice(worker.make("Keys()"), *bounds) == repr(slice(*bounds))


def test_a_handle_to_an_integer_is_a_bound(worker):
    two = worker.make("type('Two', (), {'__index__': lambda self: 2})()")
    assert worker.slice("abcde", two, None, two) == "ce"
    assert worker.slice("abcde", 3, worker.make("2**100"), None) == "de"


@pytest.mark.parametrize("source", ["'abc'", "range(3)", "Keys()"])
def test_a_step_of_zero(worker, source):
    with raised("ValueError"):
        worker.slice(worker.make(source), None, None, 0)


@pytest.mark.parametrize(
    "source", ["5", "None", "object()", "{1}", "{1: 2}", "collections.deque()", "iter('a')", "list"]
)
def test_what_cannot_be_sliced(worker, source):
    with refused("TypeMismatch"):
        worker.slice(worker.make(source), 0, 1, None)


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("source", ["'1'", "1.5", "[1]", "object()"])
def test_what_is_no_bound(worker, source, place):
    bounds = [None] * 3
    bounds[place] = worker.make(source)
    with refused("TypeMismatch"):
        worker.slice("abc", *bounds)


def test_text_is_no_bound_even_where_python_would_take_it(worker):
    with refused("TypeMismatch"):
        worker.slice(worker.make("Keys()"), "a", "b", None)
