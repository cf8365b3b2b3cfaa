"""Trailing totals that never read a gap as dry."""

import numpy as np

MIN_SHARE_READ = 0.8


def trailing_total(values: np.ndarray, steps: int, min_share: float = MIN_SHARE_READ) -> np.ndarray:
    """The total of the `steps` values that end at each time, along the last axis.

    With gaps it is rescaled to the full length; with under `min_share` of its values it is NaN.
    """
    known = np.isfinite(values)
    sums = np.cumsum([np.where(known, values, 0.0), known], axis=-1)
    sums[..., steps:] = sums[..., steps:] - sums[..., :-steps]
    total, count = sums
    enough = count >= max(min_share * steps - 1e-9, 1)
    return np.divide(total * steps, count, out=np.full(total.shape, np.nan), where=enough)
