"""Describes a module for `tnkbridge gen`. model.go has the form of the description."""

from __future__ import annotations

import importlib
import json
import sys
import warnings

from .scopes import Library
from .survey import Survey


def describe(name: str, stub_folders: list[str]) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # merely looking at a deprecated name warns
        module = importlib.import_module(name)
        parent, _, last = name.rpartition(".")
        if parent and getattr(sys.modules[parent], last, module) is not module:
            hider = getattr(sys.modules[parent], last)
            raise ImportError(f"{name} is hidden by a {type(hider).__name__} of that name: generate {parent} instead")
        return json.dumps(Survey(name, module, Library(stub_folders)).describe())
