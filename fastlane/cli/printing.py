"""Tables on the terminal and in CSV files."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

_COLUMNS_BY_UNIT = {
    "veh/h": "discharge flow capacity main_capacity entering leaving",
    "s": "breakdown_time delay_per_vehicle limit_delay_per_vehicle wave_period through_time "
    "discharge_from discharge_until travel_time waiting_time delay limit_delay active_time "
    "conflict_time braking_conflict_time",
    "m": "position discharge_position capacity_position longest_queue min_gap",
    "m/s": "speed mean_speed speed_deviation amplitude",
    "L": "fuel fuel_per_100_km",
    "kg": "co2",
    "%": "capacity_drop",
    "veh/km": "density",
}
_UNITS = {name: unit for unit, names in _COLUMNS_BY_UNIT.items() for name in names.split()}
_SHOWN_IF_ANY = ("failed", "missed_exits", "collisions", "interventions", "turned_away")


def cell(value: Any) -> str:
    """A measured value, to about three figures but with every digit before the point."""
    if not isinstance(value, float):
        return "".join(c for c in str(value) if c.isprintable())
    if not math.isfinite(value):
        return "-"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print at full width: a number that is cut off is worse than a long line."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right")
    for row in rows:
        table.add_row(*map(cell, row))
    Console(width=1000, markup=False, highlight=False, emoji=False).print(table)


def _with_bounds(table: "pandas.DataFrame") -> "pandas.DataFrame":
    """A figure that is known only to be at least so high is shown as ">" that."""
    from fastlane.analysis.outcomes import BOUNDED_IF

    shown = table.drop(columns=list(BOUNDED_IF.values()), errors="ignore")
    for name, flag in BOUNDED_IF.items():
        if name in table and flag in table:
            pairs = zip(table[name], table[flag], strict=True)
            shown[name] = [f">{cell(value)}" if share > 0 else value for value, share in pairs]
    return shown


def print_summary(table: "pandas.DataFrame", axes: Sequence[str], hide: Sequence[str] = ()) -> None:
    """Print the table of `analysis.summary`, with each interval in one column."""
    columns = []
    for name, values in _with_bounds(table).items():
        stem = name.removesuffix("_low")
        if name in axes:
            labels = [f"{v:g}" if isinstance(v, float) else v for v in values]
            columns.append((name.replace("_", "\n", 1), labels))
        elif name != stem and stem in table:
            bounds = zip(values, table[f"{stem}_high"], strict=True)
            intervals = [f"{cell(a)}..{cell(b)}" if a == a else "-" for a, b in bounds]
            columns.append(("95%\ninterval", intervals))
        elif not (
            name.endswith("_high") or name in hide or (name in _SHOWN_IF_ANY and not values.any())
        ):
            unit = f"\n({_UNITS[name]})" if name in _UNITS else ""
            columns.append((" ".join(name.split("_")).replace(" ", "\n", 1) + unit, list(values)))
    headings, cells = zip(*columns, strict=True)
    print_table(headings, zip(*cells, strict=True))


def write_csv(table: "pandas.DataFrame", path: Path) -> None:
    """Write a table atomically, with no cell that a spreadsheet would run as a formula."""
    from fastlane.storage.safe_files import replacing

    def inert(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    safe = table.rename(columns=inert)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(inert)
    with replacing(path) as draft:
        safe.to_csv(draft, index=False)
