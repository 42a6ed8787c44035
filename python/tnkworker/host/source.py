"""Source that was written inside the host's own, and may be indented like it."""

from __future__ import annotations

import ast
import linecache
import re


def parse(source: str, filename: str) -> ast.Module:
    """Parse source without its margin, and let tracebacks show its lines."""
    lines = re.split(r"\r\n?|\n", source.removeprefix("\ufeff"))
    try:
        return _parse(lines, 0, filename)
    except IndentationError as error:
        if not _is_code(lines[0]):
            raise
        fault = error
    try:  # the first line may follow the opening quote, while the rest has a margin
        return _parse([lines[0].lstrip(), *lines[1:]], 1, filename)
    except IndentationError:
        raise fault from None


def forget(filename: str) -> None:
    linecache.cache.pop(filename, None)


def _parse(lines: list[str], first: int, filename: str) -> ast.Module:
    """The margin is that of the first code from line `first` on. Comments and the insides of strings may lack it."""
    code = [line for line in lines[first:] if _is_code(line)] or [""]
    if first and lines[0].rstrip().endswith(":"):  # its block is indented further
        code.sort(key=_margin)
    margin = _margin(code[0])
    bare = [line.removeprefix(margin) + "\n" for line in lines]
    text = "".join(bare)
    tree = compile(text, filename, "exec", ast.PyCF_ONLY_AST | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    assert isinstance(tree, ast.Module)
    for node in ast.walk(tree):
        line = lines[node.lineno - 1] if isinstance(node, ast.stmt) and node.lineno > first else margin
        if isinstance(node, ast.stmt) and not line.startswith(margin) and node.col_offset == len(_margin(line)):
            raise IndentationError("the line is indented less than the first", (filename, node.lineno, 1, line))
    linecache.cache[filename] = len(text), None, bare, filename
    return tree


def _is_code(line: str) -> bool:
    return line.strip()[:1] not in ("", "#")


def _margin(line: str) -> str:
    return line[: len(line) - len(line.lstrip(" \t"))]
