"""A system's components: their unavailabilities, and their shares of its time down.

`rows` are the table's for the components, and then for the whole. Each result has a row of (mean,
stderr, low, high) for each component.
"""

import numpy as np
from scipy import special

from sim.kernels import layout
from sim.results.confidence import for_mean, for_split_mean
from sim.results.tally import Moments


def unavailabilities(
    rows: np.ndarray, count: int, length: float, event: float, weighted: bool, confidence: float
) -> np.ndarray:
    """`event` is about the longest that one unseen failure keeps a component down."""
    moments = Moments.from_sums(count, 0.0, rows[:-1, layout.DOWN : layout.DOWN + 3])
    sizes = np.full(len(moments.mean), event)
    if weighted:
        return for_split_mean(moments, confidence, sizes, length) / length
    return for_mean(moments, confidence, sizes, 0.0, length) / length


def shares(rows: np.ndarray, confidence: float) -> np.ndarray:
    """A ratio of sums, with Clopper and Pearson's interval for a sample of the same variance.

    That is Korn and Graubard's method. A share of 0 or 1 rests on the samples that went down.
    """
    whole, whole_squares = rows[-1, layout.DOWN : layout.DOWN + 2]
    if not whole_squares > 0:
        return np.tile([0.0, np.inf, 0.0, 1.0], (len(rows) - 1, 1))
    own, squares = rows[:-1, layout.DECISIVE : layout.DECISIVE + 2].T
    share, products = np.minimum(own / whole, 1.0), rows[:-1, layout.DECISIVE_PRODUCT + 1]
    variance = np.maximum(squares - 2 * share * products + share**2 * whole_squares, 0) / whole**2
    went_down, spread = whole**2 / whole_squares, share * (1 - share)
    # A few samples can agree by chance, so the size is bounded by their number.
    size = np.minimum(spread / np.maximum(variance, 1e-300), went_down**2)
    size = np.where(spread > 1e-12, size, went_down)
    hits, misses, tail = size * share, size * (1 - share), (1 - confidence) / 2
    low = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1e-300), misses + 1, tail), 0.0)
    high = np.where(
        misses > 0, special.betaincinv(hits + 1, np.maximum(misses, 1e-300), 1 - tail), 1.0
    )
    return np.column_stack([share, np.sqrt(variance), np.fmin(low, share), np.fmax(high, share)])
