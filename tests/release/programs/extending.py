"""Written against 0.2.0: studies that grow, and then equal those that were made at once."""

from pathlib import Path

import fastlane

merge = fastlane.example("merge") | {"duration": 200}


def with_sweep(**table):
    return merge | {"sweep": table}


def is_refused(scenario, output):
    before = Path(output).read_bytes()
    try:
        fastlane.sweep(scenario, output, extend=True)
    except fastlane.InputError:
        return Path(output).read_bytes() == before
    return False


cases = {"today": {}, "quiet": {"main_flow": 1000}}
small = with_sweep(replications=2, relaxation_time=[0, 10], cases={"today": {}})
large = with_sweep(replications=3, relaxation_time=[0, 5, 10], cases=cases)
first = fastlane.sweep(small, "grid.h5")
grown = fastlane.sweep(large, "grid.h5", extend=True)
assert grown["status"].sizes == {"relaxation_time": 3, "case": 2, "replication": 3}
assert grown.equals(fastlane.sweep(large))
kept = grown.sel(relaxation_time=[0, 10], case=["today"], replication=[0, 1])
assert kept["flow"].equals(first["flow"])
assert is_refused(small, "grid.h5")  # it would drop runs
assert is_refused(large | {"duration": 300}, "grid.h5")

span = {"min": 0, "max": 15}
fastlane.sweep(with_sweep(design="sobol", samples=4, relaxation_time=span), "sobol.h5")
more = with_sweep(design="sobol", samples=8, relaxation_time=span)
assert fastlane.sweep(more, "sobol.h5", extend=True).equals(fastlane.sweep(more))

fastlane.sweep(with_sweep(design="latin", samples=4, relaxation_time=span), "latin.h5")
assert is_refused(with_sweep(design="latin", samples=8, relaxation_time=span), "latin.h5")

options = {"horizon": 600, "bottleneck": "merge"}
first = fastlane.capacity(with_sweep(), "capacity.h5", replications=2, **options)
grown = fastlane.capacity(with_sweep(), "capacity.h5", replications=3, extend=True, **options)
assert grown["trial_flow"].sel(replication=[0, 1]).equals(first["trial_flow"])
assert grown.sizes["replication"] == 3

assert not [*Path().glob("*.partial"), *Path().glob("*.earlier*")]
