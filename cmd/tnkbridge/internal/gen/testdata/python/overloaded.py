from typing import Literal, overload


@overload
def by_type(x: int) -> int: ...
@overload
def by_type(x: str) -> str: ...
def by_type(x):
    return x


@overload
def sheet(*, name: str, number: None = ...) -> str: ...
@overload
def sheet(*, name: None = ..., number: None = ...) -> str: ...
@overload
def sheet(*, name: list[str], number: None = ...) -> list[str]: ...
def sheet(*, name=None, number=None):
    return name or "first"


@overload
def row(named: Literal[False] = ...) -> list[int]: ...
@overload
def row(named: bool = ...) -> list[int] | dict[str, int]: ...
def row(named=False):
    return {"a": 1} if named else [1]
