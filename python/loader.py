"""Runs the tnkworker package from text, so that nothing has to be installed."""

import marshal
import os
import sys


class Bundle:
    """An importer. Its text is module name, source, module name, source and so on, with form feeds between."""

    def __init__(self, text: str, cache: str) -> None:
        parts = text.split("\f")
        self.sources = dict(zip(parts[::2], parts[1::2], strict=True))
        self.packages = {name.rpartition(".")[0] for name in self.sources}
        self.compiled = self.cached(f"{cache}-{sys.hexversion:x}-{sys.flags.optimize}") if cache else {}

    def cached(self, path: str) -> dict[str, bytes]:
        """Compiling takes longer than the rest of the start, so it is done once for each Python."""
        try:
            with open(path, "rb") as file:
                return dict(marshal.loads(file.read()))
        except (OSError, EOFError, ValueError, TypeError):
            pass
        draft = f"{path}.{os.getpid()}"
        try:
            os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
            with open(draft, "wb") as file:
                compiled = {name: self.compile(name) for name in self.sources}
                marshal.dump(compiled, file)
            os.replace(draft, path)
        except OSError:
            return {}
        return compiled

    def compile(self, name: str) -> bytes:
        return marshal.dumps(compile(self.sources[name], f"<{name}>", "exec", dont_inherit=True))

    def find_spec(self, name: str, path: object = None, target: object = None) -> object:
        if name not in self.sources or sys.__spec__ is None:
            return None
        return type(sys.__spec__)(name, self, is_package=name in self.packages)  # type: ignore[arg-type]

    def create_module(self, spec: object) -> None:
        return None

    def exec_module(self, module: object) -> None:
        name = vars(module)["__name__"]
        exec(marshal.loads(self.compiled.get(name) or self.compile(name)), vars(module))


def unpack(packed: str) -> str:
    """The text of a Bundle from its compressed form."""
    path = sys.path
    sys.path = path if sys.flags.isolated or getattr(sys.flags, "safe_path", False) else path[1:]
    from binascii import a2b_base64  # the working directory is off the path, so no zlib.py there is found
    from zlib import decompress

    sys.path = path
    return decompress(a2b_base64(packed)).decode()


def boot(text: str, cache: str) -> None:
    sys.meta_path.insert(0, Bundle(text, cache))  # type: ignore[arg-type]
    from tnkworker.launch.child import main

    sys.exit(main(sys.argv[1:]))
