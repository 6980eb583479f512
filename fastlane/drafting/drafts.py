"""A first scenario for a real road."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fastlane.corridor.fitted_file import relative_to
from fastlane.corridor.parameters import parameters_of
from fastlane.corridor.with_data import load_with_data, read_detectors
from fastlane.drafting import extent, trust
from fastlane.drafting.draft_picture import draft_figure
from fastlane.drafting.draft_tables import commented, scenario_tables
from fastlane.drafting.roadway import BEFORE_FIRST, Roadway
from fastlane.drafting.station_list import MAIN, OFF, ON, Site, read_sites
from fastlane.scenario.loading import Changes
from fastlane.scenario.paths import plain, with_changes
from fastlane.storage import safe_files
from fastlane.support.errors import InputError, occupied, require_known
from fastlane.support.keys import is_list, parse_labels
from fastlane.tables.clock import clock_text

_WARM_UP = 900.0  # s
_MISCOUNT = 0.04  # of the flow, from which a station is said to miscount


@dataclass(frozen=True)
class Draft:
    """The result of `fastlane.draft`."""

    scenario: dict[str, Any]  # it runs, compares and fits as it is
    notes: list[str]  # what was assumed
    distrusted: dict[str, str]  # by station, why its counts are not used
    figure: Callable[[], Figure] = field(repr=False)  # draws the road beside the measured speeds


def _within(sites: Sequence[Site], chain: Sequence[Site]) -> list[Site]:
    return [site for site in sites if chain[0].position <= site.position <= chain[-1].position]


def _miscounting(off: Mapping[str, float], distrusted: dict[str, str]) -> set[str]:
    """Note why each station is out of the chain, and give those whose speeds still serve."""
    for name, share in off.items():
        if share > _MISCOUNT:
            distrusted[name] = (
                f"it counts {share:.0%} more than its neighbours, and may see other lanes too"
            )
        elif share < -_MISCOUNT:
            distrusted[name] = (
                f"it counts {-share:.0%} fewer than its neighbours (its speeds are still used)"
            )
    return {name for name, share in off.items() if share <= _MISCOUNT}


def _whole_days(
    evidence: trust.Evidence, used: Sequence[Site], days: list[str], notes: list[str]
) -> list[str]:
    """Those on which every station is sound, unless that leaves too few."""
    whole = [day for day in days if all(day in evidence.sound_days(site) for site in used)]
    if not (lacking := ", ".join(day or "the day" for day in days if day not in whole)):
        return days
    if 2 * len(whole) < len(days):
        notes.append(
            f"Some stations have imputed or missing values on {lacking}, and these are used."
        )
        return days
    notes.append(f"Left out, as a station is imputed, missing or stuck then: {lacking}.")
    return whole


def _days_with_one_queue(
    evidence: trust.Evidence, detectors: Sequence[Site], days: list[str], notes: list[str]
) -> list[str]:
    """A gap in a queue on only some days is a station's fault. On most days it is the road's."""
    missed = trust.missed_queues(evidence, detectors, days)
    if not 0 < 2 * len(missed) < len(days):
        return days
    notes.append(
        f"Left out, as {', '.join(sorted(set(missed.values())))} reads free flow between queued "
        f"neighbours then: {', '.join(missed)}."
    )
    return [day for day in days if day not in missed]


def _times(evidence: trust.Evidence, within: slice) -> dict[str, Any]:
    start, step = float(evidence.time[within.start]), evidence.interval
    duration = step * (within.stop - within.start)
    found: dict[str, Any] = {"clock_start": clock_text(start)} if evidence.on_clock else {}
    warm_up = step * (min(_WARM_UP, duration / 4) // step)
    return found | {"duration": duration, "warm_up": warm_up}


def _about_the_ends(tables: Mapping[str, Any], first: str, last: str) -> list[str]:
    notes = []
    if "entry_speed" in tables["road"]:
        notes.append(
            f"The queue reaches past {first}, so its counts are not the demand. The gain of a "
            "meter or a new lane will be uncertain."
        )
    if "road.exit_speed_factor" in tables["fit"]:
        notes.append(
            f"The road ends in a queue at {last}, so its bottleneck is given and not simulated. No "
            "change to this road can remove that queue."
        )
    if "matching" not in tables:
        notes.append("Days are not matched, which needs a queue and an uncounted ramp within it.")
    return notes


def _write(path: Path, tables: dict[str, Any], found: Draft, road: Roadway) -> None:
    files = [relative_to(path, Path(file)) for file in tables["data"]["files"]]
    text = commented(with_changes(tables, {"data.files": files}), found.notes, road.comments)
    with safe_files.exclusive(path), safe_files.replacing(path) as file:
        file.write_text(text, "utf-8")
    with safe_files.replacing(path.with_suffix(".png")) as file:
        found.figure().savefig(file, format="png", dpi=110)


def _output(output: Any, files: list[str], force: bool) -> Path | None:
    if output is None:
        return None
    path = safe_files.output_path(output)
    if not files:
        raise InputError("output: a scenario file cannot hold a DataFrame; give the data as files")
    if path.suffix.lower() == ".png":
        raise InputError(f"{output}: must be a TOML file; its picture is written beside it")
    for each in (path, path.with_suffix(".png")):
        if each.exists() and not force:
            raise occupied(each, "exists")
    return path


def draft(
    data: Any,
    stations: Any = None,
    output: str | os.PathLike[str] | None = None,
    *,
    road: str | None = None,
    between: Sequence[Any] | None = None,
    changes: Changes = None,
    force: bool = False,
) -> Draft:
    """Draft a scenario from detector data: its stations, lanes, ramps, hours, days and `[fit]`.

    Args:
        data: A file or a DataFrame of counts and speeds, or a list of them.
        stations: A table with each station's position and lanes, such as PeMS metadata. The data
            itself may give these instead.
        output: A TOML file to write. A picture of the road goes beside it, as a PNG file.
        road: One of several in the list, such as "405 N".
        between: The first and the last station, in the direction of travel; by default those
            around the worst queue.
        changes: Settings to replace, by path. Those of `data` also say how to read it, and
            `data.days`, `data.fit_days` and `data.leave_out` steer the draft.
        force: Whether to replace the two files whatever they hold.

    Returns:
        A `Draft` with the `scenario` as a dict, the `notes` on what it assumed, the stations that
        it `distrusted` with the reasons, and a function `figure` that draws it.

    Examples:
        >>> import pandas
        >>> places = sag["detectors"]["positions"].items()
        >>> stations = pandas.DataFrame(places, columns=["station", "x_m"]).assign(lanes=2)
        >>> fastlane.draft("loops.csv", stations).scenario["road"]["lanes"]
        2
    """
    sources, notes, distrusted = (
        list(data) if is_list(data) else [data],
        list[str](),
        dict[str, str](),
    )
    are_files = all(isinstance(each, str | os.PathLike) for each in sources)
    files = [os.path.abspath(Path(each).expanduser()) for each in sources] if are_files else []
    path, ends = _output(output, files, force), parse_labels(between)
    if ends is not None and len(set(ends)) != 2:
        raise InputError("between: must be two stations, the first and the last")
    stated = with_changes({}, changes or {})
    keys = stated.get("data", {})
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the notes name these
        measured = read_detectors(sources, **keys)
    evidence = trust.Evidence(measured if "day" in measured.dims else measured.expand_dims("day"))
    listed = read_sites(stations, sources, set(evidence.names), road, ends, notes)

    days = trust.candidate_days(evidence, keys.get("days") and evidence.days, notes)
    sound = trust.sound_sites(evidence, listed, days, distrusted)
    shown = [site for site in sound if site.kind == MAIN]
    sound = trust.without_fast_lanes(evidence, sound, days, distrusted) if shown else sound
    chain = trust.balanced_chain(evidence, sound, listed, days)[0]
    chain = chain if ends else extent.queued_stretch(evidence, chain, days)
    on_road = _within(sound, chain)
    # In a queue the last station only holds the traffic back, and a ramp before it would do so too.
    to_end = len(chain) <= 3 or not extent.ends_in_queue(evidence, chain, days)
    chain, off = trust.balanced_chain(evidence, on_road, listed, days, counts_at_end=to_end)
    if not (to_end or ends) and len(chain) > 4 and extent.ends_after_exit(evidence, chain, days):
        # The speed beyond a busy exit says little of how much can leave.
        distrusted[chain[-1].name] = "it counts far fewer than the last station, in the same queue"
        on_road, to_end = _within(sound, chain[:-1]), True
        chain, off = trust.balanced_chain(evidence, on_road, listed, days)
    for_speed = _miscounting(off, distrusted)
    detectors = [site for site in on_road if site in chain or site.name in for_speed]
    counted = [site for site in on_road if site.kind != MAIN]
    if len(detectors) < 3:
        raise InputError("the data needs at least three sound stations on the road, with speeds")
    if not keys.get("days"):
        days = _whole_days(evidence, detectors + counted, days, notes)
        days = _days_with_one_queue(evidence, detectors, days, notes)
    within = extent.hours(evidence, detectors, days)
    within = within if evidence.on_clock else slice(0, within.stop)  # a run begins with its data
    fit_days = parse_labels(keys.get("fit_days")) or extent.typical_days(
        evidence, detectors, days, within
    )
    require_known(fit_days, days, "data.fit_days: '{}' is not among the days that are used")

    roadway = Roadway(evidence, chain, fit_days, within)
    roadway.lay_out(counted, [site for site in listed if site.kind in (ON, OFF)], to_end)
    shares = evidence.slowness(detectors, days)[..., within].mean((1, 2))
    queued = {site.name: float(share) for site, share in zip(detectors, shares, strict=True)}
    free = float(np.nanquantile(evidence.of("speed", detectors, days), 0.9))
    read: dict[str, Any] = {"files": files} if files else {}
    read |= {"days": days, "fit_days": fit_days} if days[0] else {}
    if inner := [site.name for site in chain[1:-1]]:
        read["flow_at"] = inner
    read["speed_at"] = [site.name for site in detectors[1:-1]]  # the ends are inputs
    read |= {"gaps": "interpolate", "fit_speed_factors": True}
    read["loss_weight"] = 1  # a balance is less sure than a count
    drivers = stated.get("drivers", "us")
    tables = scenario_tables(roadway, chain, detectors, queued, free, drivers)
    tables = with_changes(_times(evidence, within) | {"data": read} | tables, plain(changes or {}))

    for why in dict.fromkeys(distrusted.values()):
        names = [name for name, own in distrusted.items() if own == why]
        notes.append(f"Distrusted, as {why}: {', '.join(names)}.")
    notes += [*roadway.notes, *_about_the_ends(tables, chain[0].name, chain[-1].name)]
    notes.append(
        f'The drivers are "{drivers}". Merges are up to 250 m long and diverges up to 200 m, lanes '
        "begin and end on the right, and no ramp is metered. Gaps in the data are bridged."
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # a fit gives them
        scenario = load_with_data(tables, measured, None, ())[0]
    parameters_of(scenario)  # the user's changes may not suit [fit]
    roles = dict.fromkeys(distrusted, "(left out)") | dict.fromkeys(for_speed, "(speeds only)")
    zero = chain[0].position - BEFORE_FIRST
    figure = partial(draft_figure, scenario.settings, evidence, shown, days, within, zero, roles)
    found = Draft(tables, notes, distrusted, figure)
    if path:
        _write(path, tables, found, roadway)
    return found
