"""Names that cannot be read, beside ones that can."""

import sys

__all__ = ["Broken", "Mirror", "Touchy", "absent", "exits", "fine", "mirror", "proxy", "unsigned"]  # noqa: F822


def __getattr__(name):
    if name == "exits":
        sys.exit("no display")
    raise ImportError(f"{name} needs torch")


def fine() -> int:
    return 1


class _Signature:
    def __get__(self, obj, owner=None):
        raise RuntimeError("no licence")


class _Unsigned:
    __signature__ = _Signature()

    def __call__(self):
        pass


unsigned = _Unsigned()


class Mirror:
    """Answers to every name, with what has no truth value, as polars.col does."""

    def __getattr__(self, name):
        return self

    def __eq__(self, other):
        return self

    def __bool__(self):
        raise TypeError("ambiguous")

    def __call__(self, name: str) -> int:
        return len(name)


mirror = Mirror()


class _Proxy:
    def __getattribute__(self, name):
        raise RuntimeError("outside a request")


proxy = _Proxy()


class Touchy:
    bad = proxy

    def good(self) -> str:
        return "good"


class _Meta(type):
    @property
    def __mro__(cls):
        raise RuntimeError("no bases")


class Broken(metaclass=_Meta):
    pass
