"""A call of a function from a list of items to a list of results, of which some may be exceptions."""

from __future__ import annotations

from _collections_abc import Coroutine
from _json import encode_basestring_ascii as quote
from itertools import islice

from ..call import field
from ..errors import ProtocolError, TypeMismatch, type_name
from ..host.errors import origin
from ..jsontext import dumps
from ..values.encode import Written, encoder_for
from ..values.exceptions import Describer
from ..values.foreign import is_mapping
from .basic import invoke

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Call


def call_batch(call: Call) -> object:
    if "values" not in call.state.features:
        raise ProtocolError("'call_batch' needs the feature 'values'")
    items, _ = call.arguments()
    if "target" in call.request:
        function = call.state.policy.method(call.target(), field(call.request, "method", str))
    else:
        function = call.state.names.resolve(field(call.request, "function", str))
    count, results = len(items), invoke(function, [items], {})
    if "async" in call.state.features and isinstance(results, Coroutine):
        return _await(call, results, count)
    return _write(call, results, count)


async def _await(call: Call, results: Any, count: int) -> Written:
    return _write(call, await results, count)


def _write(call: Call, results: Any, count: int) -> Written:
    """Two lists: the results that are no exceptions, and, if there are any others, an error or null for each item."""
    kind = type(results)
    if not hasattr(kind, "__iter__") or issubclass(kind, (str, bytes, set, frozenset)) or is_mapping(results):
        raise TypeMismatch(f"the function returned a {type_name(results)}, not a list of results")
    if not hasattr(kind, "__len__"):
        results = list(islice(results, count + 1))
    if len(results) != count:
        raise TypeMismatch(f"the function returned {len(results)} results for {count} items")
    errors = []
    may_hold_exceptions = getattr(getattr(results, "dtype", None), "kind", "O") == "O"
    if may_hold_exceptions and any(issubclass(each, BaseException) for each in set(map(type, results))):
        describer = Describer(call)
        errors = [_error(call, describer, each) if isinstance(each, BaseException) else "null" for each in results]
        results = [each for each in results if not isinstance(each, BaseException)]
    return Written(f"[{encoder_for(call).result(results)},[{','.join(errors)}]]")


def _error(call: Call, describer: Describer, error: BaseException) -> str:
    """The members of an error reply, as a string of JSON."""
    return quote(f'{{"error":{dumps(describer.describe(error))}{origin(call, error)}}}')
