"""Frames of six mixed columns, and the ways through JSON that they are measured against."""

import io
import json
from typing import Any

import numpy as np  # type: ignore[import-not-found]
import pandas as pd  # type: ignore[import-untyped]
import polars as pl  # type: ignore[import-not-found]


def in_pandas(size: int) -> Any:
    ids = np.arange(size)
    return pd.DataFrame(
        {
            "id": ids,
            "name": [f"order {n}" for n in range(size)],
            "city": np.array(["Oslo", "Rome", "Lima"])[ids % 3],
            "price": ids / 8,
            "paid": ids % 2 == 1,
            "at": pd.to_datetime(1_700_000_000 + ids, unit="s", utc=True).as_unit("us"),
        }
    )


def in_polars(size: int) -> Any:
    return pl.from_pandas(in_pandas(size))


def to_json(frame: Any) -> Any:
    return frame.to_json(orient="records", date_format="iso")


def last_second(frame: Any) -> int:
    """What proves that a frame has all its rows, and times that are times."""
    return int(frame["at"].iloc[-1].timestamp())


def from_rows(rows: object) -> int:
    return last_second(pd.DataFrame(rows))


def from_read_json(data: bytes) -> int:
    return last_second(pd.read_json(io.BytesIO(data), orient="records", convert_dates=["at"]))


def from_loads(data: bytes) -> int:
    frame = pd.DataFrame(json.loads(data))
    frame["at"] = pd.to_datetime(frame["at"], format="ISO8601")
    return last_second(frame)
