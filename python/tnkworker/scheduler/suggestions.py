"""The name that a missing attribute was probably meant to be."""

from __future__ import annotations

import sys
from _json import encode_basestring_ascii as quote

from ..errors import SecurityViolation
from ..host.errors import causes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..policy import Policy

_LONGEST = 100  # characters of a name
_MOST_NAMES = 20_000
_NAME = vars(AttributeError)["name"]  # a subclass may have a property in its place


def suggestion(policy: Policy, error: BaseException) -> str:
    """The member of a reply that holds the nearest name which the policy would let a request use, if there is one."""
    if not isinstance(error, AttributeError):
        return ""
    try:
        wrong, owner = error.name, policy.admit(error.obj)
        if not isinstance(wrong, str) or len(wrong) > _LONGEST:
            return ""
        names = [name for name in dir(owner)[:_MOST_NAMES] if type(name) is str and policy.is_public(name)]
        if wrong in names:  # it exists, and reading it failed
            return ""
        for name in _nearest(wrong, names):
            if _is_admitted(policy, owner, name):
                return f',"suggestion":{quote(name)}'
    except BaseException:  # __dir__ is user code
        pass
    return ""


def _nearest(wrong: str, names: list[str]) -> list[str]:
    """Case and underscores are free, since Go spells read_csv as ReadCSV. A third of the rest may differ."""
    want = wrong.replace("_", "").lower()
    letters, most = set(want), (len(want) + 1) // 3
    ranked = []
    for name in names:
        have = name.replace("_", "").lower()
        may_be_near = abs(len(have) - len(want)) <= most and len(letters.symmetric_difference(have)) <= 2 * most
        if may_be_near and (distance := _distance(want, have)) <= most:
            ranked.append((distance, _distance(wrong, name), name))
    return [name for _, _, name in sorted(ranked)]


def _distance(a: str, b: str) -> int:
    """How many letters must be added, dropped, replaced or swapped with their neighbour."""
    before, above = [0], list(range(len(b) + 1))
    for i, x in enumerate(a):
        row = [i + 1]
        for j, y in enumerate(b):
            cost = min(above[j] + (x != y), above[j + 1] + 1, row[j] + 1)
            row.append(min(cost, before[j - 1] + 1) if i and j and x == b[j - 1] and y == a[i - 1] else cost)
        before, above = above, row
    return above[-1]


def _is_admitted(policy: Policy, owner: object, name: str) -> bool:
    try:
        if isinstance(owner, type(sys)) and name in vars(owner):  # elsewhere, reading it could run code
            policy.attribute(owner, name)
    except SecurityViolation:
        return False
    return True


class Muted:
    """Keeps Python's own suggestions, which know no policy, out of the tracebacks that are made meanwhile."""

    def __init__(self, error: BaseException) -> None:
        self._error = error
        self._names: list[tuple[AttributeError, object]] = []

    def __enter__(self) -> None:
        try:
            for each in causes(self._error) if sys.version_info >= (3, 12) else ():
                if isinstance(each, AttributeError) and (name := _NAME.__get__(each)) is not None:
                    self._names.append((each, name))
                    _NAME.__set__(each, None)
        except Exception:  # an exception's attributes may be user code
            pass

    def __exit__(self, *_: object) -> None:
        for each, name in self._names:
            _NAME.__set__(each, name)
