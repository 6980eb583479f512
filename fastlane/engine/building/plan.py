"""A scenario turned into arrays once, from which each replication gets a fresh world."""

from typing import Any

import numpy as np

from fastlane.engine.building import buffers, road_tables
from fastlane.engine.building.entrances import demand_tables, entrances
from fastlane.engine.building.filling import fill_open_road, most_placed
from fastlane.engine.building.fixed_traffic import fill_platoon, fill_ring, platoon_tables
from fastlane.engine.building.fleet import Fleet
from fastlane.engine.building.route_tables import Closed, Routes, routes_with
from fastlane.engine.building.streams import stream_key
from fastlane.engine.building.surveying import SurveyPlan
from fastlane.models import spread
from fastlane.scenario.geometry.places import origins
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.features import Closure, SpeedLimit, Zone
from fastlane.scenario.schema.settings import Settings, snapped
from fastlane_kernels.boundaries.inflow import DRIVER_BATCH
from fastlane_kernels.compiler.driver import (
    ACCELERATION,
    COEFFICIENTS,
    FIRST_SENSE,
    LEADER_ACCELERATION,
    LEADER_CONNECTED,
    LENGTH,
    MAX_SPEED,
    MODEL,
    RESPONSE,
)
from fastlane_kernels.compiler.views import Array, aligned_zeros
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.driving.questions import Routines
from fastlane_kernels.following.human_error import REMEMBERED
from fastlane_kernels.lane_changing.parking import WORTHWHILE_CHANGES
from fastlane_kernels.state import records
from fastlane_kernels.state.world import (
    NUMBERS,
    Features,
    Measures,
    Rules,
    Stages,
    SumRow,
    Upcoming,
    World,
)

_FIRST_ROOM = 256  # vehicles per lane; buffers grow on demand
_FIRST_TERMS = 256
_LOG_ROWS = 1 << 16
_SLACK = 1e-4  # m/s^2, so that rounding in MOBIL's first test loses nobody
_URGENCY = ("urgency_time", "synchronises", "look_ahead")
_UNCOMPILED = Routines(0, 0, 0, 0, 0)
_NO_STAGES = Stages(*[0] * len(Stages._fields))


def _least_threshold(classes: Array, side: str) -> float:
    return float((classes[f"{side}_threshold"] - classes[f"{side}_bias"]).min() - _SLACK)


def _ranking(fleet: Fleet) -> dict[str, Any]:
    """Maximum speeds from 1.3 deviations above their mean to as far below span the lanes."""
    if not fleet.class_table["lane_preference"].any():
        return {"mean_max_speed": 0.0, "rank_per_speed": 0.0}
    shares = np.array([each.share for each in fleet.classes])
    speeds = fleet.draw(np.uint64(0), 0, DRIVER_BATCH, shares).drivers[MAX_SPEED]
    per_speed = 1 / (2.6 * speeds.std()) if speeds.std() > 0.1 else 0.0
    return {"mean_max_speed": speeds.mean(), "rank_per_speed": per_speed}


def _rules(settings: Settings, fleet: Fleet, survey: SurveyPlan) -> Rules:
    relaxation, dt, classes = settings.relaxation, settings.dt, fleet.class_table
    return Rules(
        dt=dt,
        ballistic=settings.integrator == "ballistic",
        main_lanes=settings.layout.lanes,
        ring_length=settings.road.length if settings.road.ring else 0.0,
        behaviour_key=np.uint64(0),
        check_steps=int(np.gcd.reduce(classes["check_steps"])),
        check_chance=int(classes["check_chance"].max()),
        least_politeness=classes["politeness"].min(),
        most_politeness=classes["politeness"].max(),
        least_preference=classes["lane_preference"].min(),
        most_preference=classes["lane_preference"].max(),
        least_left_threshold=_least_threshold(classes, "left"),
        least_right_threshold=_least_threshold(classes, "right"),
        rounding=1e-6 if fleet.real is np.float32 else 1e-10,
        safeguard_headway=relaxation.safeguard_headway,
        safeguard_time=relaxation.safeguard_time,
        safeguard_share=relaxation.safeguard_share,
        **_ranking(fleet),
        interval_steps=snapped(settings.detectors.interval / dt),
        total_steps=snapped(settings.duration / dt),
        survey_steps=survey.steps,
        stretch_length=settings.road.length / survey.stretches,
        queue_speed=settings.detectors.queue_speed,
        idle_limit=max(
            typical.driver.max_speed / spread.typical(each.speed_limit_factor)
            for each, typical in zip(fleet.classes, fleet.typical, strict=True)
            if each.share > 0
        ),
        history_steps=fleet.needs.history_steps,
        sample_every=0,
        parking_from=WORTHWHILE_CHANGES,
    )


def _features(settings: Settings, fleet: Fleet) -> Features:
    speed_limits = [zone for _, zone in settings.parts(SpeedLimit)]
    keeps_right = any(each.lane_change.keep_right for each in fleet.classes)
    held_at_ends = settings.road.exit_speed is not None or any(
        ramp.capacity is not None for ramp in settings.ramps
    )
    at_the_ends = settings.road.entry_speed, settings.road.exit_speed
    return Features(
        zones=any(zone.headway_factor != 1 for _, zone in settings.parts(Zone)),
        ceilings=bool(speed_limits) or keeps_right or held_at_ends,
        held_at_ends=held_at_ends,
        keeps_right=keeps_right,
        limits_by_lane=any(zone.lanes or zone.ramps for zone in speed_limits),
        slow_places=bool(speed_limits) or any(speed is not None for speed in at_the_ends),
        shares_vary=any(isinstance(ramp.exit_share, list) for ramp in settings.ramps),
        short_headways=bool((fleet.class_table["headway_index"] != NOBODY).any()),
        lengths_differ=LENGTH in fleet.varying_rows,
        responses_differ=RESPONSE in fleet.varying_rows,
        exponential=settings.relaxation.shape == "exponential",
        urgency=any(fleet.class_table[key].any() for key in _URGENCY),
        sees_leader=fleet.needs.sees_leader,
        sees_link="leader_connected" in fleet.needs.inputs,
        sees_place=bool(fleet.needs.inputs & {"time", "position"}),
        draws_uniform="uniform" in fleet.needs.inputs,
        draws_normal="normal" in fleet.needs.inputs,
        errs=fleet.needs.misperceives,
        noisy="acceleration_noise" in fleet.needs.errors,
        gap_errors="gap_error" in fleet.needs.errors,
        blurred_speeds=1 in fleet.needs.blurred,
    )


def _columns(settings: Settings, fleet: Fleet) -> buffers.ColumnSpec:
    has_limits = bool(settings.parts(SpeedLimit))
    named = [k for k, name in enumerate(NUMBERS) if name != "speed_limit" or has_limits]
    varying = named + [len(NUMBERS) + row for row in fleet.varying_rows]
    asked = {row for row in fleet.varying_rows if MODEL <= row < fleet.model_rows}
    asked |= {COEFFICIENTS + k for k in fleet.class_table["headway_index"] if k != NOBODY}
    # The leader's senses are those of each question, and its own acceleration may be only for them.
    copied = asked - {LEADER_ACCELERATION, LEADER_CONNECTED}
    copied -= set() if "acceleration" in fleet.needs.inputs else {ACCELERATION}
    return buffers.ColumnSpec(
        driver=fleet.class_drivers[:, 0].astype(fleet.real),
        varying=np.array(varying),
        asked=np.array(sorted(copied), int),
        dt=settings.dt,
        model_rows=fleet.model_rows,
        alike=not asked - set(range(FIRST_SENSE, COEFFICIENTS)),
        errs=fleet.needs.misperceives,
        own_measures=bool(settings.measures.own),
    )


def _measures(scenario: Scenario) -> Measures:
    settings, keys = scenario.settings, scenario.settings.measures
    rows = SumRow.OWN + len(scenario.own_measures) if keys.any else 0
    sums = np.zeros((rows, len(scenario.classes), settings.intervals))
    return Measures(keys.safety, keys.energy, keys.time_to_collision, keys.required_braking, sums)


class Plan:
    """What all replications of one scenario have in common."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = settings = scenario.settings
        self.fleet = Fleet(scenario)
        self._lanes = road_tables.lane_table(settings)
        self.entrances = entrances(settings, self._lanes)
        self.origins = origins(settings)
        self.steps = settings.steps_in(settings.duration)
        self.survey = SurveyPlan(settings)
        self._rules = _rules(settings, self.fleet, self.survey)
        self._routes: dict[Closed, Routes] = {}
        self._walls = road_tables.wall_table(
            settings, self._lanes, [group.bans for group in self.fleet.route_groups]
        )
        self._features = _features(settings, self.fleet)
        self.columns = _columns(settings, self.fleet)
        self._limits = road_tables.limit_table(settings, self._lanes)
        self._gap_scales = road_tables.gap_scales(settings).astype(self.fleet.real)
        self._gates = road_tables.gate_table(settings, self._walls, self.fleet.longest)
        self._sources, self._profile = demand_tables(settings, self.entrances)

    def scheduled_closures(self, step: int) -> frozenset[str]:
        """The paths of those that the scenario has in force in a step."""
        steps_in = self.settings.steps_in
        return frozenset(
            path
            for path, closure in self.settings.parts(Closure)
            if steps_in(closure.start_time) <= step < steps_in(closure.end_time)
        )

    def routes(self, closed: Closed) -> Routes:
        """Those in force with some closures."""
        if closed not in self._routes:
            # A driver stops about its jam gap short of a block, and must be in the opening there.
            room = 2 * self.fleet.largest_jam_gap + 1
            self._routes[closed] = routes_with(
                closed, self.settings, self._lanes, self._walls, self.fleet.route_groups, room
            )
        return self._routes[closed]

    def _seeded_sources(self, replication: int) -> Array:
        sources = self._sources.copy()
        for stream in ("arrival", "route", "behaviour"):
            sources[f"{stream}_key"] = [
                stream_key(self.settings.seed, replication, stream, entrance.name)
                for entrance in self.entrances
            ]
        sources["arrived"] = NOBODY  # the first step draws the wait for the first arrival
        sources["supplied"] = NOBODY if self.fleet.alike else 0
        return sources

    def _first_upcoming(self) -> Upcoming:
        """All of the first class. Where drivers differ, they are drawn before anyone enters."""
        fleet, count = self.fleet, DRIVER_BATCH * len(self.entrances)
        return Upcoming(
            vehicle_class=np.zeros(count, np.int64),
            drivers=np.repeat(self.columns.driver[:, None], count, axis=1),
            varying=np.array(fleet.varying_rows, int),
            length=np.full(count, fleet.class_drivers[LENGTH, 0]),
            limit_factor=np.full(count, fleet.limit_factor),
        )

    def new_world(self, replication: int, sample_every: int = 0, trips: bool = False) -> World:
        """The state at time zero."""
        settings, fleet, closed = self.settings, self.fleet, self.scheduled_closures(0)
        routes = self.routes(Closed(closed, closed))
        lanes = self._lanes.copy()
        room = max(_FIRST_ROOM, most_placed(settings, fleet) * 9 // 8)
        rows = room * settings.layout.lanes
        columns = len(settings.detector_positions) * settings.layout.lanes
        tally = np.zeros(1, records.TALLY)
        tally["min_gap"], tally["spare_rows"] = 0.001 * FAR, rows
        tally["spare_terms"], tally["provided_for"] = _FIRST_TERMS, NOBODY
        world = World(
            model=_UNCOMPILED,
            stages=_NO_STAGES,
            features=self._features,
            rules=self._rules._replace(
                behaviour_key=stream_key(settings.seed, replication, "behaviour"),
                sample_every=sample_every,
            ),
            tally=tally,
            lanes=lanes,
            blocks=routes.blocks,
            turns=routes.turns,
            turn_edges=routes.turn_edges,
            route_edges=routes.route_edges,
            walls=self._walls,
            limits=self._limits.copy(),
            gap_scales=self._gap_scales,
            sources=self._seeded_sources(replication),
            profile=self._profile,
            classes=fleet.class_table,
            upcoming=self._first_upcoming(),
            **buffers.lay_out(lanes, [room] * len(lanes), self.columns),
            batch=buffers.new_batch(self.columns),
            vehicles=aligned_zeros((rows,), records.VEHICLE),
            spare_rows=buffers.all_rows(rows),
            terms=np.zeros(_FIRST_TERMS, records.TERM),
            spare_terms=buffers.all_rows(_FIRST_TERMS),
            gates=self._gates,
            cells=np.zeros((settings.intervals + 1, columns), records.CELL),
            survey=self.survey.blank(),
            samples=np.zeros(_LOG_ROWS if sample_every else 0, records.SAMPLE),
            events=np.zeros(_LOG_ROWS if sample_every else 0, records.EVENT),
            trips=np.zeros(_LOG_ROWS if trips else 0, records.TRIP),
            networks=fleet.networks(rows),
            history=np.zeros((rows, fleet.needs.history_steps, REMEMBERED), fleet.real),
            measures=_measures(self.scenario),
            own_measures=np.zeros(0, np.int64),
            platoon=platoon_tables(settings),
            commands=np.zeros(0, records.COMMAND),
        )
        world = routes.applied_to(world)
        if settings.road.ring:
            fill_ring(world, settings, fleet, replication)
        elif settings.platoon:
            fill_platoon(world, settings, settings.platoon, fleet, replication)
        elif settings.road.start_filled:
            fill_open_road(world, settings, fleet, replication)
        return world
