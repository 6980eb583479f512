"""The long behaviour audit. `--look GROUP SEED` draws one corridor that it flagged."""

import argparse
import json
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.audit.batches import audit, missed_share, misses, scenario_of
from tests.audit.explained import reason_for

COUNTS = {"idm": 2000, "newell": 300, "ovm": 300, "any": 100_000}
COUNTS |= {"freeway": 600, "any_freeway": 2000, "relations": 2000}
COUNTS |= {"drivers": 900, "any_drivers": 1800, "driver_relations": 180}
COUNTS |= {"sets": 600, "any_sets": 1000, "set_relations": 200}
BATCH = 25


def report(group, first, count, pool):
    """Print a group's faults and figures, and give how many things were wrong."""
    seeds = range(first, first + count)
    sums, faults = Counter(), 0
    batches = [seeds[at : at + BATCH] for at in range(0, count, BATCH)]
    for lines, more in pool.map(partial(audit, group), batches):
        for line in lines:
            reason = reason_for(line)
            print(f"{line} (known: {reason})" if reason else line, flush=True)
            faults += not reason
        sums.update(more)
    print(f"{group}: {faults} faults; {missed_share(sums):.2%} of exits missed; {dict(sums)}")
    for miss in (missed := list(misses(group, sums))):
        print(f"{group}: {miss}", flush=True)
    return faults + len(missed)


def look(group, seed, path):
    from matplotlib.figure import Figure

    import fastlane

    scenario = scenario_of(group, int(seed))
    print(json.dumps(scenario))
    result = fastlane.run(scenario, trajectories=True)
    lanes = sorted(set(result["trajectory_lane"].values.tolist()))
    figure = Figure(figsize=(14, 2.5 * len(lanes)), layout="constrained")
    for lane, ax in zip(lanes, figure.subplots(len(lanes), squeeze=False)[:, 0], strict=True):
        fastlane.plots.space_time(result, lane=lane, max_speed=35, ax=ax)
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tests.audit", description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(COUNTS), help=" ".join(COUNTS))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, help="corridors in each group")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--look", nargs=3, metavar=("GROUP", "SEED", "IMAGE"))
    given = parser.parse_args()
    if given.look:
        sys.exit(look(*given.look))
    with ProcessPoolExecutor(given.workers) as workers:
        wrong = [report(g, given.first, given.count or COUNTS[g], workers) for g in given.groups]
    sys.exit(any(wrong))
