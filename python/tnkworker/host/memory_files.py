"""Imports pure Python from files that exist only in memory, under paths that name nothing on disk."""

from __future__ import annotations

import io
import os
import sys
import zipfile
from importlib.abc import SourceLoader
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_loader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_files: dict[str, bytearray] = {}
_folders: set[str] = set()


def append(path: str, data: bytes) -> None:
    if _Finder not in sys.path_hooks:
        sys.path_hooks.insert(0, _Finder)
    _files.setdefault(path, bytearray()).extend(data)
    while path := os.path.dirname(path):
        _folders.add(path)


def clear() -> None:
    """For an interpreter that outlives the worker."""
    for folder in _folders:
        sys.path_importer_cache.pop(folder, None)
    sys.path_hooks[:] = [hook for hook in sys.path_hooks if hook is not _Finder]


class _Finder:
    def __init__(self, folder: str) -> None:
        if folder not in _folders:
            raise ImportError("the folder is not in memory")
        self._folder = folder

    def find_spec(self, name: str, target: object = None) -> ModuleSpec | None:
        stem = os.path.join(self._folder, name.rpartition(".")[2])
        for path in (os.path.join(stem, "__init__.py"), stem + ".py"):
            if path in _files:
                spec = spec_from_loader(name, _Loader(path))
                assert spec is not None
                spec.origin = path  # which has been made absolute
                spec.submodule_search_locations = None if path == stem + ".py" else [stem]
                return spec
        if any(stem + suffix in _files for suffix in EXTENSION_SUFFIXES):
            raise ImportError(f"{name} is compiled, so it needs a temporary folder: set TMPDIR to a writable one")
        if stem not in _folders:
            return None
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = [stem]
        return spec

    def iter_modules(self, prefix: str = "") -> Iterator[tuple[str, bool]]:
        """For pkgutil."""
        for path in sorted(_files):
            folder, name = os.path.split(path)
            if name == "__init__.py" and os.path.dirname(folder) == self._folder:
                yield prefix + os.path.basename(folder), True
            elif name != "__init__.py" and name.endswith(".py") and folder == self._folder:
                yield prefix + name.removesuffix(".py"), False


class _Loader(SourceLoader):
    def __init__(self, path: str) -> None:
        self._path = path

    def get_filename(self, fullname: str) -> str:
        return self._path

    def get_data(self, path: str) -> bytes:
        if path not in _files:
            raise FileNotFoundError(path)
        return bytes(_files[path])

    def get_resource_reader(self, name: str) -> _Loader:
        return self

    def files(self) -> zipfile.Path:
        """The module's folder, for importlib.resources."""
        folder, archive = os.path.dirname(self._path) + os.sep, zipfile.ZipFile(buffer := io.BytesIO(), "w")
        with archive:
            for path, data in _files.items():
                if path.startswith(folder):
                    archive.writestr(path.removeprefix(folder), bytes(data))
        return zipfile.Path(buffer)
