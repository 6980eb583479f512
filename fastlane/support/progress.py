"""Progress bars, on a terminal or in a notebook."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

Report = Callable[[int], None]

_REDRAW = 0.25  # s; in a notebook, work that is done sooner shows no bar at all


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def _terminal_bar(label: str, total: int, done: int) -> Iterator[Report]:
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda completed: bar.update(task, completed=completed)


@contextlib.contextmanager
def _notebook_bar(label: str, total: int, done: int) -> Iterator[Report]:
    """An output that is rewritten in place. Unlike rich's bar, it needs no widgets."""
    from IPython.display import display

    began = drawn = time.monotonic()
    output: Any = None

    def report(completed: int) -> None:
        nonlocal drawn, output
        now = time.monotonic()
        if now - drawn < _REDRAW or completed <= done:
            return
        left = (now - began) * (total - completed) / (completed - done)
        text = f"{completed:,} of {total:,} {label}, about {left:,.0f} s to go"
        html = f'<progress value="{completed}" max="{total}"></progress> {text}'
        forms, drawn = {"text/plain": text, "text/html": html}, now
        if output is None:
            output = display(forms, raw=True, display_id=True)
        else:
            output.update(forms, raw=True)

    try:
        yield report
    finally:
        if output is not None:
            output.update({"text/plain": "", "text/html": ""}, raw=True)


def progress_bar(
    label: str, total: int, *, show: bool, done: int = 0
) -> contextlib.AbstractContextManager[Report]:
    """Gives a function that takes how much of `total` is done."""
    if show and _in_notebook():
        return _notebook_bar(label, total, done)
    if show and sys.stderr.isatty():
        return _terminal_bar(label, total, done)
    return contextlib.nullcontext(lambda _: None)
