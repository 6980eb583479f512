"""Saying so when a result is not to be taken at face value."""

import logging
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

log = logging.getLogger("fastlane")

_FEW = 10  # vehicles or events, below which nothing is worth a word
_GUARD_SHARE = 0.05  # interventions per vehicle
_MISSED_SHARE = 0.05  # of the vehicles bound for an exit
_GREEN_SHARE = 0.01  # of what the meters' rates allowed
_WAITING_SHARE = 0.02  # of the demand
LARGE_BACKLOG = 500  # vehicles on one ramp
RAMP_BACKLOG = (
    "{}{} vehicles waited at once to enter a ramp that has no meter. They keep a queue going long "
    "after its cause; if that ramp's demand is from counts, set its backlog = false"
)


class Caution(NamedTuple):
    """One line. A note tells of something that the user may well have intended."""

    text: str
    is_note: bool = False


def _excessive(count: Any, among: Any, share: float) -> tuple[str, str, float] | None:
    """Where `count` is a large share of `among`: which runs, and the worst count and share."""
    count, among = np.asarray(count, float).ravel(), np.asarray(among, float).ravel()
    flagged = (count >= _FEW) & (count > share * among)
    if not flagged.any():
        return None
    ratio = np.where(flagged, count, 0) / np.fmax(among, 1)
    worst = int(ratio.argmax())
    if count.size == 1:
        return "", f"{count[worst]:,.0f}", ratio[worst]
    return (
        f"in {flagged.sum():,} of {count.size:,} runs ",
        f"up to {count[worst]:,.0f}",
        ratio[worst],
    )


def _about_search(search: Any) -> Iterator[Caution]:
    share = (
        search["trial_breakdown"].mean(["replication", "trial"]).where(search["capacity"].isnull())
    )
    reasons = {
        "the road was overloaded even with no main-road demand: it is shut, or a ramp's own "
        "demand is too much": share > 0.5,
        "no demand overloaded the bottleneck, since another one always gave way first": share
        <= 0.5,
    }
    for reason, points in reasons.items():
        if points.any():
            where = (
                f" at {int(points.sum()):,} of {points.size:,} grid points"
                if points.size > 1
                else ""
            )
            yield Caution(f"there is no capacity{where}: {reason}")


def _about_meters(metered: Any, unused: Any) -> Iterator[Caution]:
    if found := _excessive(unused, np.add(unused, metered), _GREEN_SHARE):
        yield Caution(
            "{}meters let in {} vehicles ({:.0%}) fewer than their rates while others waited: the "
            "ramp was full, or its lane cannot carry that rate".format(*found),
            is_note=True,
        )


def _about_ramps(totals: Any, names: Any) -> Iterator[Caution]:
    """A meter holds vehicles back on purpose."""
    if "ramp_waiting" not in names or "metered" not in names:
        return
    waiting = np.nan_to_num(np.asarray(totals["ramp_waiting"], float))
    most = waiting.reshape(np.size(totals["metered"]), -1).max(1, initial=0)
    most = np.where(np.ravel(totals["metered"]) > 0, 0, most)
    if found := _excessive(np.where(most > LARGE_BACKLOG, most, 0), most, 0):
        yield Caution(RAMP_BACKLOG.format(*found))


def _about_measures(totals: Any, names: Any) -> Iterator[Caution]:
    for name in (str(name) for name in names if str(name).startswith("total_")):
        values = np.asarray(totals[name], float)
        is_one_run = np.size(totals["entered"]) == 1  # in a sweep, NaN may be a run without it
        if np.isinf(values).any() or (is_one_run and np.isnan(values).any()):
            yield Caution(
                f"measure '{name.removeprefix('total_')}' is not a finite number; it must give one "
                "for every vehicle, also at equal speeds and without a leader"
            )


def cautions_about(totals: Any) -> Iterator[Caution]:
    """Those of any result, given as a dataset or as records."""
    names = totals.dtype.names if isinstance(totals, np.ndarray) else totals
    if "interventions" not in names:
        yield from _about_search(totals) if "capacity" in names else ()
        return
    if not isinstance(totals, np.ndarray):  # its items are slow to make, with their coordinates
        totals = totals.variables
    yield from _about_measures(totals, names)
    entered, missed, waiting = (totals[name] for name in ("entered", "missed_exits", "waiting"))
    if found := _excessive(totals["interventions"], entered, _GUARD_SHARE):
        yield Caution(
            "{}the collision guard acted {} times ({:.2g} per vehicle), so the result is partly "
            "its work and not the model's; a shorter dt or another model may do without".format(
                *found
            )
        )
    bound = np.add(missed, totals["took_exits"]) if "took_exits" in names else entered
    if found := _excessive(missed, bound, _MISSED_SHARE):
        yield Caution(
            "{}{} vehicles missed their exit ({:.0%}) and drove on; see whether it is open, and "
            "lane_change.exit_warning long enough".format(*found)
        )
    demanded, left = (
        totals["demanded"] if "demanded" in names else np.add(entered, waiting),
        "{}{} vehicles ({:.0%} of the demand) were still waiting to enter",
    )
    if "beyond_capacity" in names and (
        found := _excessive(totals["beyond_capacity"], demanded, _WAITING_SHARE)
    ):
        yield Caution(left.format(*found) + ", as no lane can carry that much; inflow is per lane")
    elif found := _excessive(waiting, demanded, _WAITING_SHARE):
        yield Caution(left.format(*found) + ", behind a queue or a meter", is_note=True)
    yield from _about_ramps(totals, names)
    if "unused_greens" in names:
        yield from _about_meters(totals["metered"], totals["unused_greens"])
    if "turned_away" in names and (
        found := _excessive(totals["turned_away"], demanded, _WAITING_SHARE)
    ):
        text = "{}{} vehicles ({:.0%} of the demand) found no room, and were turned away"
        yield Caution(text.format(*found), is_note=True)


def raise_cautions(totals: Any) -> None:
    """Give each as a warning or, if it is a note, to the logger "fastlane"."""
    for caution in cautions_about(totals):
        if caution.is_note:
            log.warning("Note: %s", caution.text)
        else:
            warnings.warn(caution.text, stacklevel=3)
