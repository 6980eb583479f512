"""Compiling what a run needs, with a notice, and with a Ctrl-C that still works."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, cast

import numpy as np

from fastlane.engine.building.plan import Plan
from fastlane.support.execution import wait_for
from fastlane.support.stopwatch import COMPILING
from fastlane_kernels.compiler.cache import compile_listeners
from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.packing import Packed
from fastlane_kernels.compiler.routines import WHOLE, address_of
from fastlane_kernels.driving.questions import answering, routines_for
from fastlane_kernels.following.acting import act
from fastlane_kernels.following.commanded_speeds import obey_speeds
from fastlane_kernels.following.human_error import blur_accelerations
from fastlane_kernels.following.network_drivers import drive_networks
from fastlane_kernels.following.platoon_leader import lead_platoon
from fastlane_kernels.following.senses import sense
from fastlane_kernels.lane_changing.commanded_lanes import obey_lanes
from fastlane_kernels.measuring.measuring_step import take_measures
from fastlane_kernels.state.world import Stages, World
from fastlane_kernels.step import advance

#: The addresses of the routines, by the models, the precision, the stages and the measures.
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


def _stages_of(plan: Plan, world: World) -> tuple[Any, ...]:
    """For each of `Stages`, its routine if the run needs it."""
    needs, settings = plan.fleet.needs, plan.settings
    return (
        needs.senses and sense,
        needs.acts and act,
        len(world.networks.gates) > 0 and drive_networks,
        len(world.commands) > 0 and obey_lanes,
        2 in needs.blurred and blur_accelerations,
        settings.platoon is not None and lead_platoon,
        len(world.commands) > 0 and obey_speeds,
        settings.measures.any and take_measures,
    )


def compiled(world: World, plan: Plan) -> Any:
    """The world as the time loop takes it, with the addresses of its routines."""
    fleet, stages = plan.fleet, _stages_of(plan, world)
    measures = tuple(ModelSet([each.compiled], alike=False) for each in plan.scenario.own_measures)
    key = (fleet.models, fleet.real, stages, measures)

    def compile_all() -> None:
        kind = cast(Any, Packed(world))._numba_type_
        cast(Any, advance).compile((kind, WHOLE, WHOLE))
        _addresses[key] = {
            "model": routines_for(fleet.models, fleet.real, fleet.needs.acts),
            "stages": Stages(*(address_of(each, None, kind) if each else 0 for each in stages)),
            "own_measures": np.array([answering(each, np.float64) for each in measures], np.int64),
        }

    if key not in _addresses:
        with COMPILING:
            _interruptibly(compile_all)
    return Packed(world._replace(**_addresses[key]))
