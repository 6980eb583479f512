"""From trials that did or did not break down to a probability curve and its median."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

Floats = NDArray[np.float64]

_RESAMPLES = 1000


def fit_curve(flows: Floats, trials: Floats, breakdowns: Floats) -> tuple[Floats, Floats]:
    """Corners of the most likely rising curve, given counts at each of the sorted `flows`.

    This is centred isotonic regression (Oron & Flournoy 2017): it assumes no shape, and a level
    stretch between 0 and 1 is drawn in to its centre of mass.
    """
    tried = trials > 0
    flows, trials = flows[tried], trials[tried]
    fit = isotonic_regression(breakdowns[tried] / trials, weights=trials)
    starts = fit.blocks[:-1]
    centres = np.add.reduceat(flows * trials, starts) / fit.weights
    certain = (fit.x == 0) | (fit.x == 1)
    return (
        np.sort(np.r_[flows[certain], centres[~certain[starts]]]),
        np.sort(np.r_[fit.x[certain], fit.x[starts][~certain[starts]]]),
    )


def median_of(flows: Floats, probability: Floats) -> float:
    """Where a rising curve passes one half; NaN if it does not."""
    if not probability[0] < 0.5 < probability[-1]:
        return np.nan
    above = int(np.argmax(probability >= 0.5))
    return float(np.interp(0.5, probability[above - 1 : above + 1], flows[above - 1 : above + 1]))


def estimate_capacity(
    flows: NDArray[Any], broke: NDArray[Any], curve_at: Floats
) -> tuple[Floats, Floats]:
    """(median, 2.5% bound, 97.5% bound) and the curve, from trials as [search, trial].

    The bounds come from resampling whole searches, as the trials of one depend on each other.
    """
    searches = len(flows)
    if not searches:
        return np.full(3, np.nan), np.full(len(curve_at), np.nan)
    levels, index = np.unique(flows, return_inverse=True)
    trials, breakdowns = np.zeros((2, searches, len(levels)))
    where = (np.arange(searches)[:, None], index.reshape(flows.shape))
    np.add.at(trials, where, 1)
    np.add.at(breakdowns, where, broke)
    corners = fit_curve(levels, trials.sum(0), breakdowns.sum(0))
    median, bounds = median_of(*corners), np.full(2, np.nan)
    if searches > 1 and not np.isnan(median):
        picks = np.random.default_rng(0).multinomial(
            searches, [1 / searches] * searches, _RESAMPLES
        )
        counts = zip(picks @ trials, picks @ breakdowns, strict=True)
        bounds = np.nanpercentile([median_of(*fit_curve(levels, *c)) for c in counts], [2.5, 97.5])
    return np.r_[median, bounds], np.interp(curve_at, *corners)
