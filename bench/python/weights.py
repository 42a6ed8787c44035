"""A model of 300 MB, which does some work to load."""

import numpy as np  # type: ignore[import-not-found]

LAYERS = [np.random.default_rng(seed).standard_normal((1000, 1000)) for seed in range(38)]


def predict() -> float:
    x = np.ones(1000)
    for layer in LAYERS:
        x = np.tanh(layer @ x)
    return float(x.sum())
