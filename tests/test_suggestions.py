"""The `suggestion` of a missing attribute."""

import json

import pytest

from wirevalues import encode, module


def missing(worker, target, name):
    return worker.exchange(worker.message("get_attribute", target=target, name=name))


def having(worker, *names):
    return worker.make(f"__import__('types').SimpleNamespace(**dict.fromkeys({names!r}))")


@pytest.mark.parametrize(
    ("wrong", "want"),
    [("read_cvs", "read_csv"), ("ReadCSV", "read_csv"), ("hed", "head"), ("t", "T"), ("x", None), ("write", None)],
)
def test_the_nearest_name(extended, wrong, want):
    assert missing(extended, having(extended, "read_csv", "read_sas", "head", "T"), wrong).get("suggestion") == want


def test_private_names_stay_private(extended, shared):
    assert "_token" not in json.dumps(missing(extended, having(extended, "_token"), "token"))
    cause = extended.call_message("samples.evaluate", "__import__('samples').secret")
    assert "_secret" not in json.dumps(extended.exchange(cause))
    allowing = shared("values", "--allow-name=_token")
    assert missing(allowing, having(allowing, "_token"), "token")["suggestion"] == "_token"


def test_what_the_policy_refuses_is_not_suggested(shared):
    anything, only_os = shared("values"), shared("values", "--allow-module=os")
    os, builtins = (encode(module(name), compact=False) for name in ("os", "builtins"))
    assert missing(anything, builtins, "evall").get("suggestion") != "eval"
    assert missing(anything, os, "syss")["suggestion"] == "sys"
    assert "suggestion" not in missing(only_os, os, "syss")
    assert missing(only_os, os, "pathh")["suggestion"] == "path"


@pytest.mark.parametrize("members", ["{'__dir__': lambda self: 1 / 0}", "{'size': property(), 'sizes': 1}"])
def test_an_odd_object_gets_none(extended, members):
    reply = missing(extended, extended.make(f"type('Odd', (), {members})()"), "size")
    assert (reply["error"]["py_type"], reply.get("suggestion")) == ("AttributeError", None)
