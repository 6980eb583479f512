"""Compiling what a run needs, with a notice, and with a Ctrl-C that still works."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, cast

from fastlane.engine.building.fleet import Fleet
from fastlane.support.execution import wait_for
from fastlane_kernels.compiler.cache import compile_listeners
from fastlane_kernels.compiler.packing import Packed
from fastlane_kernels.compiler.routines import WHOLE, address_of
from fastlane_kernels.driving.questions import routines_for
from fastlane_kernels.following.network_drivers import drive_networks
from fastlane_kernels.state.world import World
from fastlane_kernels.step import advance

#: The addresses of the routines, by the models, the precision and whether there are networks.
_addresses: dict[tuple[Any, ...], dict[str, Any]] = {}


def _announce(name: str) -> None:
    if name == "advance":
        print(
            "Compiling the simulator. This takes about 20 seconds, and is kept for next time.",
            file=sys.stderr,
            flush=True,
        )


compile_listeners.append(_announce)


def _interruptibly(call: Callable[[], object]) -> None:
    """Make a call in another thread: the compiler holds its own for seconds at a time."""
    outcome: Future[object] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    wait_for(outcome)


def compiled(world: World, fleet: Fleet) -> Any:
    """The world as the time loop takes it, with the addresses of its routines."""
    has_networks = len(world.networks.gates) > 0
    key = (fleet.models, fleet.real, has_networks)

    def compile_all() -> None:
        packed: Any = Packed(world)
        cast(Any, advance).compile((packed._numba_type_, WHOLE, WHOLE))
        network = address_of(drive_networks, None, packed._numba_type_) if has_networks else 0
        model = routines_for(fleet.models, fleet.real)
        _addresses[key] = {"model": model, "drive_networks": network}

    if key not in _addresses:
        _interruptibly(compile_all)
    return Packed(world._replace(**_addresses[key]))
