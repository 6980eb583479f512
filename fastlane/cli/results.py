"""The commands that read a result."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastlane.cli import options
from fastlane.cli.printing import cell, print_summary, write_csv
from fastlane.support.errors import InputError, suggestion

if TYPE_CHECKING:
    import xarray

IMAGES = (".png", ".pdf", ".svg")
_SHORT_ROWS = 24
_SHORT_SETTINGS = 3
_SHORT_RUNS = 2000
_LEFT_OUT_OF_SHORT = (
    *("flow", "breakdown_time", "waiting", "lane_changes", "lane_changes_per_km", "hard_braking"),
    *("limit_delay_per_vehicle", "through_time", "discharge_from", "discharge_until"),
    *("through_unfinished", "conflict_time", "braking_conflict_time", "braking_conflicts"),
    *("fuel", "co2"),
)
_FAILURES_SHOWN = 5
_SUMMARY_HEADINGS = (
    *(b"runs,failed,", b"capacity,capacity_low,", b"travel_time,waiting_time,delay,"),
    *(b"entering,leaving,", b"flow,density,speed,share_", b"position,active_time,"),
    *(b",runs,", b"first_order,", b"follower,class_number,", b"vehicle_class,"),
)
Outcome = Annotated[
    str | None, typer.Option(metavar="NAME", help="A column of the summary, or a total.")
]
Capacity = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="Add the capacity drop, from `fastlane capacity` or a flow in veh/h."
    ),
]


def _capacity(given: str | None) -> "xarray.Dataset | float | None":
    from fastlane.storage.opening import open_result

    if given is None:
        return None
    with contextlib.suppress(ValueError):
        return float(given)
    return open_result(given)


def _print_failures(result: "xarray.Dataset") -> int:
    """Print the reasons for the first few failed runs, and give the number of all."""
    import numpy as np

    from fastlane.storage.layout import FAILED

    if "status" not in result:
        return 0
    failed = np.argwhere(result["status"].values == FAILED)
    if len(failed):
        print(f"{len(failed):,} of {result['status'].size:,} runs failed:", file=sys.stderr)
    for index in failed[:_FAILURES_SHOWN]:
        error = result["error"][tuple(index)]
        where = ", ".join(f"{dim} = {error[dim].item()}" for dim in result["error"].dims)
        print(cell(f"  {where}: {error.item()}"), file=sys.stderr)
    return len(failed)


def report(result: "xarray.Dataset", closing: str) -> None:
    """The short table at the end of a sweep. Exits with 1 if any run failed."""
    from fastlane.analysis.outcomes import sampled_settings, sweep_axes
    from fastlane.analysis.summaries import summary
    from fastlane.support.cautions import raise_cautions

    axes, shown = sweep_axes(result), {}
    room = max(1, min(_SHORT_ROWS, _SHORT_RUNS // result.sizes["replication"]))
    for axis in reversed(axes):
        shown[axis] = slice(room)
        room = max(1, room // result.sizes[axis])
    table = summary(result.isel(shown))
    settings = sampled_settings(result)
    print_summary(table, axes, (*_LEFT_OUT_OF_SHORT, *settings[_SHORT_SETTINGS:]))
    if len(table) < (points := result["status"].size // result.sizes["replication"]):
        print(f"These are {len(table)} of {points:,} grid points; `fastlane summary` gives all.")
    if result.attrs.get("design") == "sensitivity":
        print("`fastlane summary --of sensitivity` and `fastlane plot` give the Sobol indices.")
    print(closing, flush=True)
    raise_cautions(result)
    if _print_failures(result):
        raise typer.Exit(1)


def summary(
    file: options.ResultPath,
    of: Annotated[
        str,
        typer.Option(
            help="runs, routes, classes, ramps, detectors, bottlenecks, followers or sensitivity."
        ),
    ] = "runs",
    outcome: Outcome = None,
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Give the paired difference from this baseline."),
    ] = None,
    precision: Annotated[
        str | None,
        typer.Option(
            metavar="WIDTH", help="Give the replications for a mean within this, as 10 or 1%."
        ),
    ] = None,
    capacity: Capacity = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as CSV.")] = None,
    force: options.Force = False,
) -> None:
    """Print a table with a row per grid point."""
    from fastlane.analysis import summaries
    from fastlane.analysis.outcomes import sweep_axes
    from fastlane.storage.opening import not_a_result, open_result
    from fastlane.support.cautions import raise_cautions

    result = open_result(file)
    path = csv and not_a_result(options.writable(csv, file))
    if path and not force and not _holds_at_most_a_summary(path):
        raise InputError(f"{csv}: holds something other than a summary; choose another, or --force")
    baseline = options.parse_settings(against, "--against") if against else None
    width = precision and options.parse_settings([f"width={precision}"], "--precision")["width"]
    table = summaries.summary(
        result,
        of=of,
        outcome=outcome,
        against=baseline,
        precision=width,
        capacity=_capacity(capacity),
    )
    if path:
        write_csv(table, path)
        print(f"Wrote {csv}.")
    else:
        print_summary(table, sweep_axes(result))
    sys.stdout.flush()
    raise_cautions(result)
    _print_failures(result)


def _holds_at_most_a_summary(path: Path) -> bool:
    if not path.exists():
        return True
    with path.open("rb") as file:
        headings = file.readline(100_000)
    return not headings.strip() or any(mark in headings for mark in _SUMMARY_HEADINGS)


def plot(
    file: options.ResultPath,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .png, .pdf or .svg [default: FILE.png]."
        ),
    ] = None,
    outcome: Outcome = None,
    capacity: Capacity = None,
    units: Annotated[str, typer.Option(help="Of speeds: km/h, mph or m/s.")] = "km/h",
) -> None:
    """Draw the plots that suit a result."""
    from fastlane.storage.opening import not_a_result, open_result

    result, output = open_result(file), output or file.with_suffix(".png")
    if output.suffix.lower() not in IMAGES:
        hint = suggestion(output.suffix.lstrip(".").lower(), [kind[1:] for kind in IMAGES])
        raise InputError(f"{output}: unknown kind of image; {hint}")
    draw(result, not_a_result(options.writable(output, file)), outcome, _capacity(capacity), units)
    print(f"Wrote {output}.")


def draw(
    result: "xarray.Dataset",
    path: Path,
    outcome: str | None = None,
    capacity: "xarray.Dataset | float | None" = None,
    units: str = "km/h",
) -> None:
    """Write the plots that suit a result."""
    from fastlane import plots
    from fastlane.plots.overview import overview
    from fastlane.storage.safe_files import replacing

    with plots.units(units), replacing(path) as draft:
        overview(result, outcome, capacity).savefig(draft, format=path.suffix[1:].lower(), dpi=150)
