"""A package that, like pandas and httpx, exports its classes under its own name."""

from ._store import Crate, Store, open_store

__all__ = ["Crate", "Store", "labels", "open_store"]

Crate.__module__ = Store.__module__ = open_store.__module__ = __name__
