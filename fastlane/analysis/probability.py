"""From trials that did or did not break down to a probability curve and its median."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from scipy.special import log_expit

Floats = NDArray[np.float64]

_RESAMPLES = 1000
_LEAST_REACH = 8.0  # veh/h per lane either side: half the last step of a bisection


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
        np.sort(np.concatenate([flows[certain], centres[~certain[starts]]])),
        np.sort(np.concatenate([fit.x[certain], fit.x[starts][~certain[starts]]])),
    )


def median_of(flows: Floats, probability: Floats) -> float:
    """Where a rising curve passes one half; NaN if it does not."""
    if not probability[0] < 0.5 < probability[-1]:
        return np.nan
    above = int(np.argmax(probability >= 0.5))
    return float(np.interp(0.5, probability[above - 1 : above + 1], flows[above - 1 : above + 1]))


def _logistic_bounds(levels: Floats, trials: Floats, breakdowns: Floats, median: float) -> Floats:
    """The 95% range of the median, if the curve is logistic and its steepness unknown."""
    offsets = np.r_[np.arange(1.0, 100, 2), np.geomspace(100, max(0.5 * median, 200), 80)]
    centres = median + np.r_[-offsets[::-1], offsets]
    scales = np.geomspace(1, max(0.25 * median, 2), 20)[:, None, None]
    logits = (levels - centres[:, None]) / scales
    likelihood = log_expit(logits) @ breakdowns + log_expit(-logits) @ (trials - breakdowns)
    mass = np.exp(likelihood - likelihood.max()).sum(0) * np.gradient(centres)
    return np.asarray(np.interp([0.025, 0.975], (np.cumsum(mass) - mass / 2) / mass.sum(), centres))


def estimate_capacity(
    flows: NDArray[Any], broke: NDArray[Any], curve_at: Floats
) -> tuple[Floats, Floats]:
    """(median, 2.5% bound, 97.5% bound) and the curve, from trials as [search, trial].

    The bounds are the wider of two. Resampling whole searches assumes no shape, but cannot see
    between the flows that were tried, and says little of few searches. A logistic curve does both.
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
    if not np.isnan(median):
        picks = np.random.default_rng(0).multinomial(
            searches, [1 / searches] * searches, _RESAMPLES if searches > 1 else 1
        )
        picks, repeats = np.unique(picks, axis=0, return_counts=True)
        counts = zip(picks @ trials, picks @ breakdowns, strict=True)
        medians = np.repeat([median_of(*fit_curve(levels, *c)) for c in counts], repeats)
        candidates = np.r_[
            np.nanpercentile(medians, [2.5, 97.5]),
            _logistic_bounds(levels, trials.sum(0), breakdowns.sum(0), median),
            median - _LEAST_REACH,
            median + _LEAST_REACH,
        ]
        bounds = np.r_[candidates.min(), candidates.max()]
    return np.r_[median, bounds], np.interp(curve_at, *corners)
