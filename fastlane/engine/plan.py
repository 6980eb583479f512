"""A scenario turned into arrays once, from which each replication gets a fresh world."""

import numpy as np

from fastlane.engine import buffers, road
from fastlane.engine.fleet import Fleet
from fastlane.engine.ring import fill_ring
from fastlane.engine.routes import Routes, routes_at
from fastlane.engine.streams import stream_key
from fastlane.engine.surveying import SurveyPlan
from fastlane.scenario.consistency import ring_vehicles
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema import Settings, snapped
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.driving.rng import CERTAIN
from fastlane_kernels.lane_changing.parking import WORTHWHILE_CHANGES
from fastlane_kernels.traffic import state
from fastlane_kernels.traffic.inflow import DRIVER_BATCH
from fastlane_kernels.traffic.state import Rules, World

_CHECK_PERIOD = 0.25  # s; what `lane_change.check_probability` refers to
_FIRST_ROOM = 256  # vehicles per lane; buffers grow on demand
_LOG_ROWS = 1 << 16


def _rules(settings: Settings, survey: SurveyPlan) -> Rules:
    change, relaxation, dt = settings.lane_change, settings.relaxation, settings.dt
    check_probability = 1 - (1 - change.check_probability) ** (dt / _CHECK_PERIOD)
    return Rules(
        dt=dt,
        ballistic=settings.integrator == "ballistic",
        main_lanes=settings.road.lanes,
        ring_length=settings.road.length if settings.road.ring else 0.0,
        behaviour_key=np.uint64(0),
        check_chance=round(check_probability * CERTAIN),
        cooperation_chance=round(change.cooperation_probability * CERTAIN),
        activation_steps=settings.steps_in(change.activation_time),
        cooldown_steps=settings.steps_in(change.cooldown_time),
        safe_at_max_speed=change.safe_at_max_speed,
        safe_at_standstill=change.safe_at_standstill,
        threshold=change.threshold,
        politeness=change.politeness,
        left_bias=change.left_bias,
        right_bias=change.right_bias,
        speed_up=change.tactical_acceleration,
        slow_down=change.tactical_deceleration,
        safeguard_headway=relaxation.safeguard_headway,
        safeguard_time=relaxation.safeguard_time,
        interval_steps=snapped(settings.detectors.interval / dt),
        total_steps=snapped(settings.duration / dt),
        survey_steps=survey.steps,
        stretch_length=settings.road.length / survey.stretches,
        queue_speed=settings.detectors.queue_speed,
        sample_every=0,
        parking_from=WORTHWHILE_CHANGES,
    )


class Plan:
    """What all replications of one scenario have in common."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = settings = scenario.settings
        self.fleet = Fleet(scenario)
        self.entrances = road.entrances(settings)
        self.steps = settings.steps_in(settings.duration)
        self.survey = SurveyPlan(settings)
        self._rules = _rules(settings, self.survey)
        self._lanes = road.lane_table(settings)
        self._routes: dict[int, Routes] = {}
        self._zones = road.zone_table(settings)
        self._gates = road.gate_table(settings, self.fleet.longest)
        self._sources, self._profile = road.demand_tables(settings, self.entrances)

    def routes(self, step: int) -> Routes:
        """Those in force from a step at which closures begin or end."""
        if step not in self._routes:
            # A driver stops about its jam gap short of a block, and must be in the opening there.
            room = 2 * self.fleet.largest_jam_gap + 1
            self._routes[step] = routes_at(step, self.settings, self._lanes, room)
        return self._routes[step]

    def _seeded_sources(self, replication: int) -> Array:
        sources = self._sources.copy()
        for stream in ("arrival", "route", "behaviour"):
            sources[f"{stream}_key"] = [
                stream_key(self.settings.seed, replication, stream, entrance.name)
                for entrance in self.entrances
            ]
        sources["arrived"] = NOBODY  # the first step draws the wait for the first arrival
        sources["supplied"] = NOBODY if self.fleet.models.alike else 0
        return sources

    def new_world(self, replication: int, sample_every: int = 0, trips: bool = False) -> World:
        """The state at time zero."""
        settings, fleet, routes = self.settings, self.fleet, self.routes(0)
        lanes = self._lanes.copy()
        room = max(_FIRST_ROOM, ring_vehicles(settings) * 9 // 8)
        traffic, scratch = buffers.lay_out(lanes, [room] * len(lanes), fleet.rows)
        rows = room * settings.road.lanes
        upcoming = DRIVER_BATCH * len(self.entrances)
        columns = len(settings.detector_positions) * settings.road.lanes
        tally = np.zeros(1, state.TALLY)
        tally["min_gap"], tally["spare_rows"] = 0.5 * FAR, rows
        world = World(
            models=fleet.models,
            driver=fleet.driver,
            rules=self._rules._replace(
                behaviour_key=stream_key(settings.seed, replication, "behaviour"),
                sample_every=sample_every,
            ),
            tally=tally,
            lanes=lanes,
            blocks=routes.blocks,
            turns=routes.turns,
            turn_edges=routes.turn_edges,
            zones=self._zones.copy(),
            sources=self._seeded_sources(replication),
            profile=self._profile,
            classes=fleet.class_table,
            upcoming_class=np.zeros(upcoming, np.int64),
            upcoming_driver=np.zeros((fleet.rows, upcoming)),
            traffic=traffic,
            scratch=scratch,
            vehicles=buffers.aligned_zeros((rows,), state.VEHICLE),
            spare_rows=np.arange(rows - 1, -1, -1, dtype=np.int32),
            terms=np.zeros(256, state.TERM),
            gates=self._gates,
            cells=np.zeros((settings.intervals, columns), state.CELL),
            survey=self.survey.blank(),
            samples=np.zeros(_LOG_ROWS if sample_every else 0, state.SAMPLE),
            events=np.zeros(_LOG_ROWS if sample_every else 0, state.EVENT),
            trips=np.zeros(_LOG_ROWS if trips else 0, state.TRIP),
            networks=fleet.networks(rows),
        )
        if settings.road.ring:
            fill_ring(world, settings, fleet, replication)
        return routes.applied_to(world)
