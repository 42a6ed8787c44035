"""Describes a module for `tnkbridge gen`. model.go has the form of the description."""

from __future__ import annotations

import gc
import importlib
import json
import sys
import warnings

from .choice import Choice
from .scopes import Library
from .survey import Survey


def describe(name: str, only: list[str], stub_folders: list[str], file_format: int) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # merely looking at a deprecated name warns
        module = importlib.import_module(name)
        parent, _, last = name.rpartition(".")
        if parent and getattr(sys.modules[parent], last, module) is not module:
            hider = getattr(sys.modules[parent], last)
            raise ImportError(f"{name} is hidden by a {type(hider).__name__} of that name: generate {parent} instead")
        library = Library(stub_folders, file_format)
        _ = library.scope(name).stub  # a fault in it would be a warning for every name
        survey = Choice(name, module, library, only) if only else Survey(name, module, library)
        gc.disable()  # the syntax trees of a large library are millions of objects, and none is garbage
        try:
            return json.dumps(survey.describe() | {"warnings": sorted(library.warnings)})
        finally:
            gc.freeze()
            gc.enable()
