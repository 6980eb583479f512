"""Saving an experiment's tables and figures."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure


def save_table(table: pd.DataFrame, path: Path) -> None:
    """Print a table, and write it as Markdown."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    text = "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)
    path.write_text(text, "utf-8")
    print(f"{path}\n{text}")


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure and close it."""
    figure.savefig(path, dpi=110)
    plt.close(figure)
    print(path)
