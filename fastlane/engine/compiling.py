"""What the user sees of compilation: a notice, and a Ctrl-C that still works."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future

from fastlane.support.execution import wait_for
from fastlane_kernels.compiler.cache import compile_listeners

_SLOW_TO_COMPILE = {"advance": "the simulator"}


def _announce(name: str) -> None:
    if name in _SLOW_TO_COMPILE:
        print(
            f"Compiling {_SLOW_TO_COMPILE[name]} for these models. This takes about half a "
            "minute, and is kept for next time.",
            file=sys.stderr,
            flush=True,
        )


compile_listeners.append(_announce)


def interruptibly(call: Callable[[], object]) -> None:
    """Make a call in another thread: the compiler holds its own for seconds at a time."""
    outcome: Future[object] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    wait_for(outcome)
