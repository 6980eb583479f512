"""Many corridors judged, and their figures added up."""

import logging
import warnings
from collections import Counter

from tests.audit.corridors import any_corridor, light_corridor
from tests.audit.freeways import busy_road, freeway
from tests.audit.judging import judge_any_traffic, judge_light_traffic
from tests.audit.newer_drivers import with_newer_drivers
from tests.audit.realistic_drivers import with_realistic_drivers
from tests.audit.relations import judge_relations

#: By seed in turn, the models of each group's light corridors.
FLEETS = {"idm": [["idm"], ["idm_plus"]], "newell": [["newell"]], "ovm": [["ovm"]]}
FLEETS["freeway"] = [["idm"], ["idm_plus"]] * 2 + [["newell"], ["ovm"]]
JUDGES = dict.fromkeys(FLEETS, judge_light_traffic) | {"relations": judge_relations}
JUDGES |= dict.fromkeys(("any", "any_freeway"), judge_any_traffic)
#: Groups that take the roads and the judge of another, and put other drivers on them.
OTHER_DRIVERS = {
    "drivers": ("freeway", with_newer_drivers),
    "any_drivers": ("any_freeway", with_newer_drivers),
    "driver_relations": ("relations", with_newer_drivers),
    "sets": ("freeway", with_realistic_drivers),
    "any_sets": ("any_freeway", with_realistic_drivers),
    "set_relations": ("relations", with_realistic_drivers),
}
JUDGES |= {group: JUDGES[other] for group, (other, _) in OTHER_DRIVERS.items()}


def scenario_of(group, seed):
    return _road_of(group, seed) | {"precision": "double" if seed % 7 == 6 else "auto"}


def _road_of(group, seed):
    if group in OTHER_DRIVERS:
        other, with_drivers = OTHER_DRIVERS[group]
        return with_drivers(_road_of(other, seed), seed)
    if group == "relations":
        return busy_road(seed)
    if group == "any":
        return any_corridor(seed)
    if group == "any_freeway":
        return freeway(seed)
    build = freeway if group == "freeway" else light_corridor
    return build(seed, FLEETS[group][seed % len(FLEETS[group])])


def audit(group, seeds, prepare=lambda scenario: scenario, scenario_of=scenario_of):
    """A line for each corridor's fault, and sums over all the corridors."""
    judge, lines, sums = JUDGES[group], [], Counter()
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            for seed in seeds:
                faults, totals, plain = judge(prepare(scenario_of(group, seed)))
                lines += [
                    f"{group} {seed}: {kind}, {len(cases)}: {cases[0]}"
                    for kind, cases in faults.items()
                    if cases
                ]
                for prefix, counts in (("", totals), ("unrelaxed ", plain)):
                    if counts:
                        counts |= {
                            "corridors": 1,
                            "guarded": int(counts.get("interventions", 0) > 0),
                        }
                        sums.update({prefix + name: count for name, count in counts.items()})
    finally:
        logging.disable(logging.NOTSET)
    return lines, sums


def missed_share(sums):
    return sums["missed_exits"] / max(sums["missed_exits"] + sums["took_exits"], 1)


def misses(group, sums):
    """The bounds on light traffic that a group's sums exceed."""
    if group in (*FLEETS, "drivers", "sets") and missed_share(sums) >= (
        0.01 if group == "idm" else 0.02
    ):
        yield "too many exits are missed"
    if group == "idm" and sums["guarded"] >= 0.005 * sums["corridors"]:
        yield "the guard acts in too many corridors"
