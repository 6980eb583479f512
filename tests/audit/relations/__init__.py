"""Relations between the numbers of a road that must hold whatever its details.

Each takes a `Road`, and yields a line for every way in which it is broken. It counts in
`road.tally` what it checked, and the exceptions that the manual explains.
"""

from tests.audit.relations.causes import the_named_bottleneck_is_the_cause
from tests.audit.relations.fits import the_truth_fits_best
from tests.audit.relations.hindrances import hindrances_never_help, no_delay_is_negative
from tests.audit.relations.idle import idle_features_change_nothing, so_does_a_distant_one
from tests.audit.relations.road import Road
from tests.audit.relations.twins import (
    a_closure_equals_a_drop,
    a_mirrored_road_is_the_same,
    a_result_equals_its_trajectories,
    a_slow_end_equals_a_limit,
    a_special_case_equals_its_model,
)

RELATIONS = [
    no_delay_is_negative,
    hindrances_never_help,
    idle_features_change_nothing,
    so_does_a_distant_one,
    a_slow_end_equals_a_limit,
    a_closure_equals_a_drop,
    a_mirrored_road_is_the_same,
    a_special_case_equals_its_model,
    a_result_equals_its_trajectories,
    the_named_bottleneck_is_the_cause,
    the_truth_fits_best,
]


def judge_relations(scenario):
    """As `judge_light_traffic`."""
    road = Road(scenario)
    faults = {each.__name__.replace("_", " "): list(each(road)) for each in RELATIONS}
    return faults, dict(road.tally), None
