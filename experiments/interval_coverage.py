"""How often the 95% interval of a capacity search covers the median of a known logistic curve."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from experiments.output import save_table
from fastlane.analysis.probability import estimate_capacity
from fastlane.studies.bisection import Search, bisection


def coverage(rng: np.random.Generator, searches: int, scale: float, trials: int) -> float:
    """`scale` is that of the curve, in veh/h per lane."""
    covered = 0
    for _ in range(trials):
        truth = rng.uniform(1600, 2200)
        flows, broke = np.zeros((2, searches, Search.simulations))
        for search in range(searches):

            def is_overloaded(trial, flow, flows=flows[search], broke=broke[search], truth=truth):
                flows[trial], broke[trial] = flow, rng.random() < expit((flow - truth) / scale)
                return bool(broke[trial])

            bisection(search, is_overloaded)
        (_, low, high), _ = estimate_capacity(flows, broke, np.zeros(1))
        covered += low <= truth <= high
    return covered / trials


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    rows = [
        {"Searches": searches}
        | {f"Scale {scale}": f"{coverage(rng, searches, scale, 300):.0%}" for scale in (2, 15, 60)}
        for searches in (1, 2, 5, 20)
    ]
    save_table(pd.DataFrame(rows), folder / "interval_coverage.md")
