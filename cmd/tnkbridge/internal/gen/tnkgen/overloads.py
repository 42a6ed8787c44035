"""Finds the overload that an ordinary call selects, as read_csv's that returns a DataFrame."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from .hints import Json
from .scopes import last_name


@dataclass(frozen=True)
class Overload:
    node: ast.FunctionDef | ast.AsyncFunctionDef
    form: Json

    @property
    def required(self) -> set[str]:
        return {p["name"] for p in self.form["params"] if p["kind"] not in ("args", "kwargs") and not p.get("optional")}

    @property
    def annotations(self) -> dict[str, ast.expr | None]:
        return {arg.arg: arg.annotation for arg in ast.walk(self.node.args) if isinstance(arg, ast.arg)}


def narrowed(whole: Json, overloads: list[Overload]) -> Json:
    """The signature `whole` with one overload's result, and without the options that would select another.

    Only an option that has a single value in that overload is given up, so every call with that result can still
    be made. Where anything else decides the result, the signature stays as it is.
    """
    kinds = {p["name"]: p["kind"] for p in whole["params"] if p.get("optional")}
    main = next((overload for overload in overloads if not overload.required & kinds.keys()), None)
    if main is None:
        return whole
    by_name = ("keyword",) if any(p["kind"] == "args" for p in whole["params"]) else ("keyword", "either")
    pinned = {name for name, hint in main.annotations.items() if kinds.get(name) in by_name and _is_single(hint)}
    alike = [overload for overload in overloads if overload.form["result"] == main.form["result"]]
    pinned = pinned.difference(*(_differences(main, overload) for overload in alike))
    omitted: set[str] = set()
    for place, other in enumerate(overloads):
        if other in alike:
            continue
        if selectors := other.required & pinned:
            omitted |= selectors
            continue
        differing = _differences(main, other)
        if place < overloads.index(main) or not differing <= pinned:
            return whole
        omitted |= differing  # without those, the earlier overload wins
    params = [p for p in whole["params"] if p["name"] not in omitted]
    return {"params": params, "result": main.form["result"], "omitted": sorted(omitted)}


def _is_single(hint: ast.expr | None) -> bool:
    if isinstance(hint, ast.Subscript):
        return last_name(hint) == "Literal" and not isinstance(hint.slice, ast.Tuple)
    return isinstance(hint, ast.Constant) and hint.value is None


def _differences(one: Overload, other: Overload) -> set[str]:
    ours, theirs = ({(name, hint and ast.dump(hint)) for name, hint in o.annotations.items()} for o in (one, other))
    return {name for name, _ in ours ^ theirs}
