import os
import sys
import uuid

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("client", "wirevalues")

from client import MODES, Worker  # noqa: E402

sys.setrecursionlimit(4000)  # the client reads and writes values as deep as the worker's limit

settings.register_profile(
    "quick", max_examples=30, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(params=MODES)
def mode(request):
    return request.param


@pytest.fixture(scope="session")
def pool():
    workers = {}
    yield workers
    for each in workers.values():
        each.kill()


@pytest.fixture
def shared(pool):
    """Lends workers that outlive the test, each under a new session. The test must leave them undamaged."""
    lent = []

    def lend(mode, *flags):
        key = (mode, flags)
        if key not in pool:
            pool[key] = Worker(*flags, features=MODES[mode])
        lent.append(key)
        pool[key].session = str(uuid.uuid4())
        return pool[key]

    yield lend
    for key in set(lent):
        try:
            assert not pool[key].stuck
            pool[key].assert_in_step()
        except BaseException:
            pool.pop(key).kill()  # so that one failure does not spread
            raise


@pytest.fixture
def worker(shared, mode):
    """A shared worker, once in each mode."""
    return shared(mode)


@pytest.fixture(params=["plain", "hello"])
def tagged(shared, request):
    """A shared worker, once in each mode that answers in the forms of protocol 1.7."""
    return shared(request.param)


@pytest.fixture(params=["hello", "values"])
def extended(shared, request):
    """A shared worker, once in each mode that follows hello."""
    return shared(request.param)


@pytest.fixture
def compact(shared):
    """A shared worker with the feature "values"."""
    return shared("values")


@pytest.fixture
def start():
    """Starts workers that are the test's alone."""
    workers = []

    def start_one(mode, *flags, features=None, **options):
        workers.append(Worker(*flags, **options))
        if mode != "plain":
            workers[-1].hello(*MODES[mode], *(features or ()))
        return workers[-1]

    yield start_one
    for each in workers:
        each.kill()


@pytest.fixture(scope="session")
def tnkbridge():
    if not os.environ.get("TNKBRIDGE_BIN"):
        pytest.skip("TNKBRIDGE_BIN is not set: build ./cmd/tnkbridge and name it there, or run scripts/test python")
    return os.path.abspath(os.environ["TNKBRIDGE_BIN"])
