"""A classifier of irises, trained on Fisher's data set as scikit-learn ships it."""

from dataclasses import dataclass

from sklearn.datasets import load_iris  # type: ignore[import-not-found]
from sklearn.linear_model import LogisticRegression  # type: ignore[import-not-found]

_irises = load_iris()
_model = LogisticRegression(max_iter=1000).fit(_irises.data, _irises.target)


@dataclass
class Prediction:
    species: str
    probability: float


def predict(rows: list[list[float]]) -> list[Prediction]:
    return [Prediction(_irises.target_names[odds.argmax()], odds.max()) for odds in _model.predict_proba(rows)]
