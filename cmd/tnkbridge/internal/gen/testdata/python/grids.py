import numpy as np
from numpy.typing import NDArray


def doubled(grid: NDArray[np.float32]) -> "NDArray[np.float64]":
    return 2.0 * grid.astype(np.float64)
