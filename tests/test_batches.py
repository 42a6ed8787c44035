"""Iterators and their batches."""

import pytest

from client import raised, refused
from wirevalues import Handle, exactly

SCALARS = ["list", "scalar"]


def shaped(worker, shape="any"):
    """The members that make a batch copy its items in any mode."""
    return {"shape": shape} if worker.compact_replies else {}


@pytest.mark.parametrize("source", ["range(25)", "(n for n in range(25))"])
def test_batches_end_with_done(worker, source):
    iterator = worker.iterate(worker.make(source))
    assert worker.batch(iterator, 1) == ([0], False)
    assert worker.drain(iterator, 10) == list(range(1, 25))
    assert worker.batch(iterator) == ([], True)


@pytest.mark.parametrize(("target", "items"), [("ab", ["a", "b"]), ({"k": 1}, ["k"]), ((), [])])
def test_a_value_can_be_iterated(worker, target, items):
    assert worker.drain(worker.iterate(target)) == items


def test_getitem_is_enough_to_iterate(worker):
    assert worker.batch(worker.iterate(worker.make("Keys()")), 1) == (["0"], False)


def test_the_default_size_is_1000(compact):
    assert compact.ask("iter_next_batch", target=compact.make("iter(range(5000))")) == list(range(1000))


def test_a_huge_size_is_no_error(worker):
    assert worker.drain(worker.make("iter(range(3))"), 10**30) == [0, 1, 2]


@pytest.mark.parametrize("size", [0, -1, 1.5, "1", True])
def test_what_is_no_size(worker, size):
    with refused("ProtocolError", saying="batch_size"):
        worker.batch(worker.make("iter('a')"), size)


def test_no_item_is_taken_ahead(worker):
    counter = worker.call("itertools.count")
    items, _ = worker.batch(counter, 5)
    assert worker.call("next", counter) == len(items)


def test_items_come_before_the_error(worker):
    iterator, items = worker.make("then_fail([1, 2, 3])"), []
    with raised("ValueError", saying="ran dry"):
        for _ in range(4):
            more, done = worker.batch(iterator)
            assert not done
            items += more
    assert items == [1, 2, 3]
    assert worker.batch(iterator) == ([], True)


def test_an_error_before_any_item(worker):
    with raised("ValueError"):
        worker.batch(worker.make("then_fail([])"))


def test_a_dict_that_changes_is_pythons_own_error(worker):
    entries = worker.make("collections.UserDict.fromkeys(range(20))")
    iterator = worker.iterate(entries)
    worker.method(entries, "pop", 0)
    with raised("RuntimeError"):
        worker.batch(iterator)


def test_a_slow_item_ends_its_batch(worker):
    iterator = worker.make("slowly(1000, 0.06)")
    assert [worker.batch(iterator) for _ in range(2)] == [([0], False), ([1], False)]


def test_batch_ms_ends_a_batch(extended):
    items, done = extended.batch(extended.make("slowly(1000, 0.002)"), batch_ms=10)
    assert 1 <= len(items) <= 6
    assert not done


def test_a_generator_may_reuse_its_item(worker):
    assert [row[0] for row in worker.drain(worker.make("reusing(10)"), **shaped(worker))] == list(range(10))


@pytest.mark.parametrize("source", ["iter({})", "(item for item in {})"])
@pytest.mark.parametrize(
    ("flag", "item"),
    [("--max-message=1000", "'x' * 100"), ("--max-elements=50", "[0] * 20")],
    ids=["bytes", "elements"],
)
def test_a_limit_splits_a_batch_and_loses_nothing(shared, mode, flag, item, source):
    worker = shared(mode, flag)
    iterator = worker.make(source.format(f"[(n, {item}) for n in range(30)]"))
    first, _ = worker.batch(iterator, **shaped(worker))
    assert 0 < len(first) < 30
    assert [n for n, _ in first + worker.drain(iterator, **shaped(worker))] == list(range(30))


def test_an_item_beyond_a_limit_is_a_handle(tagged):
    items = tagged.drain(tagged.make("iter([1, holding_itself(), 2])"))
    assert exactly(items) == exactly([1, Handle("list"), 2])


def test_an_item_that_cannot_be_copied_can_be_asked_for_as_a_handle(compact):
    iterator = compact.make("iter([1, holding_itself(), 2])")
    assert compact.batch(iterator, shape="any") == ([1], False)
    with refused("ValueTooLarge"):
        compact.batch(iterator, shape="any")
    assert exactly(compact.drain(iterator)) == exactly([Handle("list"), 2])


def test_the_limit_on_handles_loses_no_item(start, mode):
    worker = start(mode, "--max-handles=2")
    iterator = worker.make("iter([range(n) for n in range(3)])")
    for n in range(3):
        (item,), _ = worker.batch(iterator, 1)
        if n < 2:
            with refused("ValueTooLarge"):
                worker.batch(iterator)
        assert worker.attribute(item, "stop") == n
        worker.ask("delete", target=item)


@pytest.mark.parametrize("source", ["iter({})", "(item for item in {})"])
def test_items_that_are_iterators_survive_a_full_batch(shared, source):
    worker = shared("values", "--max-elements=50")
    iterator = worker.make(source.format("[iter([n] * 20) for n in range(10)]"))
    assert worker.drain(iterator, shape=SCALARS) == [[n] * 20 for n in range(10)]


@pytest.mark.parametrize("source", ["iter({})", "(item for item in {})"])
def test_an_error_within_an_item_is_not_swallowed(compact, source):
    iterator = compact.make(source.format("[[1], then_fail([2])]"))
    assert compact.batch(iterator, shape=SCALARS) == ([[1]], False)
    with raised("ValueError", saying="ran dry"):
        compact.batch(iterator, shape=SCALARS)


def test_a_whole_batch_leaves_long_text_in_python(compact):
    items = compact.drain(compact.make("iter(['a'] * 9 + ['x' * 2**20])"))
    assert [type(item) for item in items] == [str] * 9 + [Handle]


def test_a_whole_batch_repeats_no_handle(compact):
    rows = compact.drain(compact.make("iter([[object()] * 100] * 3)"), shape="any")
    assert len({handle.id for row in rows for handle in row}) == 300


def test_iter_close_runs_finally_blocks(extended):
    extended.call("samples.take_events")
    generator = extended.call("samples.guarded")  # this handle keeps it alive, so only closing can end it
    iterator = extended.iterate(generator)
    extended.batch(iterator, 1)
    extended.ask("iter_close", target=iterator)
    assert extended.call("samples.take_events") == "closed"
    with refused("StaleHandle"):
        extended.batch(iterator)


@pytest.mark.parametrize("mode", ["hello", "values"])
def test_partial_sends_items_ahead_of_a_stall(start, mode, tmp_path):
    worker = start(mode, features=["partial"])
    gate = tmp_path / "gate"
    request = worker.message("iter_next_batch", target=worker.call("samples.gated", str(gate)))
    worker.send(request)
    items = []
    while len(items) < 2:
        ahead = worker.receive()
        assert (ahead["kind"], ahead["req_id"]) == ("items", request["req_id"])
        items += worker.result(ahead)
    gate.touch()
    while (reply := worker.receive())["kind"] == "items":
        items += worker.result(reply)
    assert items + worker.result(reply) == ["a", "b", "c"]
    worker.assert_in_step()
