"""The worker's settings. They come from its command line, so no request can change them."""

import os
import sys

USAGE = """\
usage: python -m tnkworker [OPTION...]

Serves the tnkbridge wire on stdin and stdout. Options that take a NAME or a DIR may be repeated.

  --allow-name NAME     permit a name that the policy refuses, such as __version__ or eval
  --allow-module NAME   permit only the listed modules and what is below them
  --allow-source        after hello, run the source that a client sends, which no other rule binds
  --allow-define        after hello, let a client define modules, though it may not use eval
  --import-path DIR     look for modules in DIR too
  --import-first DIR    look for modules in DIR first, even for those of the standard library
  --embedded            in plain mode, serve the Rust that tnkbridge embed has prepared
  --preload NAME        import a module before the first request
  --max-message BYTES   longest request or reply (268435456)
  --max-depth N         deepest nesting of a value (200)
  --max-json-depth N    deepest JSON in a reply, for a client whose parser has a limit (none)
  --max-elements N      most container elements in a request or reply (16777216)
  --max-handles N       most live handles (5000000)
  --threads N           most calls that run at once, for a client that starts threads (1)
  --no-polling          always sleep while waiting for a request
  --stdout-fd FD        where Python's own stdout goes (2)"""

_LISTS = ("allow_name", "allow_module", "import_path", "import_first", "preload")
_SWITCHES = ("allow_source", "allow_define", "embedded", "no_polling")
_NUMBERS = ("max_message", "max_depth", "max_json_depth", "max_elements", "max_handles", "threads", "stdout_fd")


class Config:
    def __init__(self, arguments: list[str]) -> None:
        self.allow_name: list[str] = []
        self.allow_module: list[str] = []
        self.allow_source = False
        self.allow_define = False
        self.import_path: list[str] = []
        self.import_first: list[str] = []
        self.embedded = False
        self.preload: list[str] = []
        self.max_message = 256 << 20
        self.max_depth = 200
        self.max_json_depth = sys.maxsize
        self.max_elements = 1 << 24
        self.max_handles = 5_000_000
        self.threads = 1
        self.stdout_fd = 2
        self.no_polling = False

        words = iter(arguments)
        for word in words:
            flag, equals, text = word.partition("=")
            name = flag[2:].replace("-", "_")
            if word.startswith("--") and name in _SWITCHES and not equals:
                setattr(self, name, True)
                continue
            if not flag.startswith("--") or name not in _LISTS + _NUMBERS:
                raise ValueError(f"unknown option {flag}")
            text = text if equals else next(words, "")
            if not text:
                raise ValueError(f"{flag} needs a value")
            if name in _LISTS:
                getattr(self, name).append(text)
            elif text.isdecimal() and int(text) > 0:
                setattr(self, name, int(text))
            else:
                raise ValueError(f"{flag} takes a positive whole number, got {text!r}")
        if self.max_json_depth < 4:
            raise ValueError("--max-json-depth must be at least 4, which a batch of scalars takes")
        if self.stdout_fd != 2 and sys.platform != "win32":  # there it is a handle
            _check_output(self.stdout_fd)


def _check_output(descriptor: int) -> None:
    if descriptor == 1:
        raise ValueError("--stdout-fd cannot be 1, which is the wire")
    try:
        os.fstat(descriptor)
    except (OSError, OverflowError):
        raise ValueError(f"--stdout-fd {descriptor} is not open") from None
