"""The `repr` and `str` of a handle."""

import sys

import pytest

LONG = "x" * 197 + "..."


@pytest.mark.parametrize(
    ("source", "as_repr", "as_str"),
    [
        ("decimal.Decimal('8.00000')", "Decimal('8.00000')", "8.00000"),
        ("math.nan", "nan", "nan"),
        ("holding_itself()", "[1, [...]]", "[1, [...]]"),
        ("nested(100_000)", "[" * 197 + "...", "[" * 197 + "..."),
        (r"'\ud800'", r"'\ud800'", r"\ud800"),
        ("Shown(lambda: 'x' * 200, lambda: 'x' * 201)", "x" * 200, LONG),
        ("Shown(lambda: 'x' * 10**7, lambda: 'é' * 10**7)", LONG, "é" * 197 + "..."),
        ("Shown(lambda: 1 / 0, lambda: 'fine')", "<Shown object>", "fine"),
        ("Shown(lambda: 'fine', sys.exit)", "fine", "fine"),
        ("Shown(lambda: None, lambda: None)", "<Shown object>", "<Shown object>"),
    ],
    ids=lambda text: text[:30],
)
def test_previews(tagged, source, as_repr, as_str):
    handle = tagged.make(source)
    assert (handle.repr, handle.str) == (as_repr, as_str)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no alarm")
def test_a_repr_that_sleeps_is_given_up(shared):
    handle = shared("plain").make("Shown(lambda: time.sleep(1000), lambda: 'fine')")
    assert (handle.repr, handle.str) == ("<Shown object>", "fine")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no alarm")
def test_the_users_alarm_is_left_alone(start):
    worker = start("plain")
    worker.call("antics.set_alarm")
    assert worker.call("range", 3).repr == "range(0, 3)"
    assert worker.call("signal.alarm", 0) > 900


def test_values_computes_no_preview(compact):
    compact.call("samples.take_events")
    compact.make("Shown(lambda: events.append('repr'), lambda: events.append('str'))")
    assert compact.call("samples.take_events") == ""
