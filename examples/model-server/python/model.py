"""A classifier of irises: the one in the joblib file MODEL_FILE, or else one trained on Fisher's data set."""

import os
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, TypedDict

import joblib  # type: ignore[import-not-found]
from sklearn.datasets import load_iris  # type: ignore[import-not-found]
from sklearn.linear_model import LogisticRegression  # type: ignore[import-not-found]

Rows = list[list[float]]


class Prediction(TypedDict):
    species: str
    probability: float


def _load() -> Any:
    if path := os.environ.get("MODEL_FILE"):
        return joblib.load(path)
    irises = load_iris()
    return LogisticRegression(max_iter=1000).fit(irises.data, irises.target_names[irises.target])


_model = _load()


def _refusal(rows: Rows) -> ValueError | None:
    if rows and all(len(row) == _model.n_features_in_ for row in rows):
        return None
    return ValueError(f"want one or more rows of {_model.n_features_in_} numbers")


def _classify(rows: Rows) -> Iterator[Prediction]:
    odds = _model.predict_proba(rows)
    for species, probability in zip(_model.classes_[odds.argmax(1)].tolist(), odds.max(1).tolist(), strict=True):
        yield {"species": species, "probability": probability}


def predict(requests: list[Rows]) -> list[list[Prediction] | ValueError]:
    """Answer a batch of requests with one run of the model. An exception in a request's place fails it alone."""
    refusals = [_refusal(rows) for rows in requests]
    accepted = [rows for rows, refusal in zip(requests, refusals, strict=True) if not refusal]
    predictions = _classify(list(chain.from_iterable(accepted)))
    return [refusal or list(islice(predictions, len(rows))) for rows, refusal in zip(requests, refusals, strict=True)]


def stream(rows: Rows) -> Iterator[Prediction]:
    """Answer one long request a part at a time."""
    if refusal := _refusal(rows):
        raise refusal
    for start in range(0, len(rows), 1000):
        yield from _classify(rows[start : start + 1000])
