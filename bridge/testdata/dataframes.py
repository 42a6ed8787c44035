"""Random frames, made from the same data in each library, and the rows that the library itself reads from them."""

import datetime
import fractions
import json
import random
import zoneinfo

import pandas as pd

UTC = datetime.timezone.utc


def data(seed):
    """Columns by name, the zone and unit of their times, and the names of those that are to be the index."""
    r = random.Random(seed)
    length = r.choice([0, 1, 2, 7, 40, 40])
    zone, unit = r.choice([None, "UTC", "Europe/Paris", "Asia/Kolkata"]), r.choice(["ms", "us", "ns"])
    step = {"ms": 10**6, "us": 1000, "ns": 1}[unit]

    def nanos():
        return r.randrange(-(10**17) // step, 17 * 10**17 // step) * step

    makers = {
        "id": lambda: r.choice([r.randrange(-5, 5), r.randrange(2**40), 2**60 + r.randrange(9)]),
        "count": lambda: r.randrange(100),
        "score": lambda: r.choice([r.random(), -0.5, 3.0, float("inf")]),
        "name": lambda: r.choice(["", "é", "a\n", "😀"]) + str(r.randrange(10**6)),
        "flag": lambda: r.random() < 0.5,
        "kind": lambda: r.choice("abc"),
        "at": nanos,
        "took": nanos,
        "day": lambda: datetime.date(1900, 1, 1) + datetime.timedelta(r.randrange(60_000)),
        "tags": lambda: [r.randrange(9) for _ in range(r.randrange(3))],
        "point": lambda: {"x": r.randrange(9), "when": nanos()},
    }
    names = r.sample(list(makers) if r.random() < 0.7 else ["id", "count", "score"], r.choice([1, 2, 3]))
    names += [name for name in makers if name not in names and len(names) > 2 and r.random() < 0.5]
    columns = {}
    for name in names:
        gaps = r.choice([0, 0, 0.3])
        columns[name] = [None if r.random() < gaps else makers[name]() for _ in range(length)]
    whole = [name for name in names[1:] if name in ("name", "id", "at") and None not in columns[name]]
    return columns, zone, unit, whole[: r.choice([0, 1, 1, 2])], r


def with_pyarrow(columns, zone, unit):
    import pyarrow as pa

    at = pa.timestamp(unit, zone)
    types = {"id": pa.int64(), "count": pa.uint8(), "score": pa.float64(), "name": pa.string(), "flag": pa.bool_()}
    types |= {"kind": pa.string(), "day": pa.date32(), "tags": pa.list_(pa.int32())}
    types |= {"at": pa.timestamp("ns", zone), "took": pa.duration("ns")}
    types["point"] = pa.struct({"x": pa.int64(), "when": types["at"]})
    casts = {"at": at, "took": pa.duration(unit), "kind": pa.dictionary(pa.int32(), pa.string())}
    casts["point"] = pa.struct({"x": pa.int64(), "when": at})
    return pa.table({k: pa.array(v, types[k]).cast(casts.get(k, types[k])) for k, v in columns.items()})


def with_pandas(columns, zone, unit, nullable):
    def stamp(nanos):
        return pd.NaT if nanos is None else pd.Timestamp(nanos, unit="ns", tz=zone and zoneinfo.ZoneInfo(zone))

    dtypes = {"kind": "category", "day": object, "tags": object, "score": "float64"}
    if nullable:
        dtypes |= {"id": "Int64", "count": "UInt8", "score": "Float64", "name": "string", "flag": "boolean"}
    made = {}
    for name, cells in columns.items():
        if name == "at":
            made[name] = pd.Series(map(stamp, cells), dtype=pd.DatetimeTZDtype(unit, zone) if zone else f"M8[{unit}]")
        elif name == "took":
            made[name] = pd.Series([pd.NaT if n is None else pd.Timedelta(n) for n in cells], dtype=f"m8[{unit}]")
        elif name == "point":
            made[name] = pd.Series([p | {"when": stamp(p["when"])} if p else float("nan") for p in cells])
        else:
            made[name] = pd.Series(cells, dtype=dtypes.get(name))
    return pd.DataFrame(made)


def make(seed, library):
    """A frame, and JSON of its column names, the names of its index, and its rows in canonical form."""
    columns, zone, unit, index, r = data(seed)
    if library == "pandas":
        frame = with_pandas(columns, zone, unit, r.random() < 0.5)
    else:
        frame = with_pyarrow(columns, zone, unit)
        if r.random() < 0.5:  # several chunks, which start within their buffers
            frame = __import__("pyarrow").concat_tables([frame[1:3], frame[:1], frame[3:]])
    if library == "pandas on arrow":
        frame = frame.to_pandas(types_mapper=pd.ArrowDtype)
    if library == "polars":
        frame = __import__("polars").from_arrow(frame, rechunk=False)

    if library.startswith("pandas"):
        frame = frame.set_index(index) if index else frame[:: r.choice([1, -1])]
        rows, names = (frame.reset_index() if index else frame).to_dict("records"), list(frame.columns)
    else:
        table = frame.to_arrow() if library == "polars" else frame  # polars' own rows have no nanoseconds
        rows, names, index = table.to_pylist(), table.column_names, []
    return frame, json.dumps({"columns": names, "index": index, "rows": canonical(rows)})


def canonical(x):
    if isinstance(x, dict):
        return {key: canonical(each) for key, each in x.items()}
    if isinstance(x, list):
        return [canonical(each) for each in x]
    if pd.isna(x):
        return None
    if isinstance(x, (bool, str)):
        return x if isinstance(x, bool) else "text " + x
    if isinstance(x, datetime.timedelta):
        return f"duration {pd.Timedelta(x).value}"
    if isinstance(x, datetime.date):
        stamp = pd.Timestamp(x)
        offset = int((stamp.utcoffset() or datetime.timedelta()).total_seconds())
        return f"time {stamp.as_unit('ns').value} {offset} {stamp.tzinfo or 'UTC'}"
    return "number " + ("+Inf" if x == float("inf") else str(fractions.Fraction(x)))
