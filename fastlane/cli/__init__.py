"""The command line. Its modules import the rest of fastlane only when a command runs."""

import gc
import io
import os
import signal
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

from fastlane.cli import corridor, learning, results, simulate, watching
from fastlane.support.errors import InputError, SimulationError
from fastlane.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    simulate.example,
    simulate.run,
    simulate.sweep,
    simulate.capacity,
    results.summary,
    results.plot,
    watching.view,
    corridor.draft,
    corridor.compare,
    corridor.fit,
    corridor.match,
    learning.calibrate,
    learning.train,
    simulate.bench,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fastlane {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Freeway microsimulation with relaxation after lane changes.

    Start with: fastlane example > merge.toml && fastlane sweep merge.toml -o merge.h5
    """


class _Stopped(BaseException):
    """Ctrl-C or SIGTERM."""


def _stop(number: int, _frame: Any) -> NoReturn:
    raise _Stopped(number)


def _tell(kind: str, message: object) -> None:
    # A message may quote the user's file, which must not be able to drive the terminal.
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(message))
    print(f"{kind}: {text}", file=sys.stderr, flush=True)


def _with_notes(error: Exception) -> str:
    reason, notes = str(error) or "out of memory", getattr(error, "__notes__", [])
    return " ".join([f"{reason.rstrip('.')}.", *notes]) if notes else reason


def main() -> None:
    """Exit with 0 on success, 1 if the work failed, 2 on bad input, 128 + a signal's number."""
    gc.set_threshold(50_000)  # the compiler makes millions of objects, and few cycles
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    for stream in (sys.stdout, sys.stderr):  # a console may lack the letters of a user's name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: _tell("Warning", message)
    try:
        app(prog_name="fastlane")
    except (InputError, SimulationError, OSError, MemoryError) as error:
        _tell("Error", _with_notes(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except _Stopped as stopped:
        _tell("Stopped", " ".join(getattr(stopped, "__notes__", ["nothing was written."])))
        os._exit(128 + stopped.args[0])  # a thread may be deep in the compiler: do not wait
