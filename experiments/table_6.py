"""Table 6: time to equilibrium and deceleration time of IDM after a merge."""

from pathlib import Path

import pandas as pd

from experiments.output import save_table
from experiments.published import TABLE_6
from fastlane import theory


def regenerate() -> pd.DataFrame:
    """Our table, with the rows and columns of the paper's."""
    responses = [theory.response(relaxation_time=time) for time in TABLE_6.index]
    rows = [(float(r["time_to_equilibrium"]), float(r["deceleration_time"])) for r in responses]
    return pd.DataFrame(rows, TABLE_6.index, TABLE_6.columns)


def main(folder: Path) -> None:
    ours = regenerate().round(1)
    table = pd.concat(
        [ours["tte"], TABLE_6["tte"], ours["dt"], TABLE_6["dt"]], axis=1
    ).reset_index()
    table.columns = ["Relaxation (s)", "TTE (s)", "Paper", "DT (s)", "Paper"]
    save_table(table, folder / "table_6.md")
