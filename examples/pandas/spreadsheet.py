"""Reads a CSV file as a spreadsheet saves it. CleverCSV finds its separator, and pandas its types."""

import csv
import io
import json
import re
import sys
import unicodedata
from pathlib import Path

import clevercsv  # type: ignore[import-not-found]
import pandas as pd  # type: ignore[import-untyped]

# Numbers with a decimal point and with a decimal comma, each perhaps with the other mark between its thousands.
POINT = r"[-+]?(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d+)?(?:[eE][-+]?\d+)?"
COMMA = r"[-+]?(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?(?:[eE][-+]?\d+)?"


def read(path: str) -> pd.DataFrame:
    """The table in a file, with its headers in lower case."""
    text, separators = decode(path), ",;\t|"
    if stated := re.match(r'"?sep=(.)"?\1*\n', text):
        text, separators = text[stated.end() :], stated[1]
    dialect = clevercsv.Sniffer().sniff(text[:50_000], delimiters=separators)
    separator = (dialect and dialect.delimiter) or separators[0]
    lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    cells = pd.DataFrame([cell.strip() or None for cell in line] for line in lines)
    cells = cells.dropna(how="all").dropna(how="all", axis="columns")

    # A title fills the first cell, and the header all but perhaps that one.
    is_full = cells.iloc[:, 1:].count(axis="columns") >= (len(cells.columns) - 1) / 2
    if not is_full.any() or len(cells := cells[is_full.cummax()]) < 2:
        raise ValueError(f"{path} has no header with rows below it")
    if cells.iloc[0, 1:].isna().any():
        raise ValueError(
            f"{path}: some rows have more cells than the header, which seems to be row {cells.index[0] + 1}"
        )
    cells.iloc[0] = cells.iloc[0].str.lower()
    table = pd.read_csv(io.StringIO(cells.to_csv(header=False, index=False)), dtype=str)
    return pd.read_csv(io.StringIO(with_points(table, separator).to_csv(index=False)))


def decode(path: str) -> str:
    data = Path(path).read_bytes()
    try:
        text = data.decode(json.detect_encoding(data))  # UTF-8, UTF-16 or UTF-32, with or without a mark
    except UnicodeError:
        print(f"{path} is not UTF-8, and is read as Windows-1252", file=sys.stderr)
        text = data.decode("cp1252")
    return unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text))


def with_points(table: pd.DataFrame, separator: str) -> pd.DataFrame:
    """Write the columns of numbers as Python does. The rest of the file must tell what 1,234 or 1.234 means."""
    point, comma = ({c for c in table if table[c].dropna().str.fullmatch(form).all()} for form in (POINT, COMMA))
    for column in sorted(point | comma):
        has_comma = column not in point
        marked = table[column][table[column].str.contains("," if separator != ";" else "[.,]", na=False)]
        if column in point & comma and (comma - point or len(marked)):
            if len(marked) and bool(comma - point) == bool(point - comma):
                raise ValueError(f"{marked.iloc[0]!r} in {column!r} is ambiguous: save it without thousands separators")
            has_comma = not point - comma
        table[column] = table[column].str.replace("." if has_comma else ",", "").str.replace(",", ".")
    return table
