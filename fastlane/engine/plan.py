"""A scenario turned into arrays once, from which each replication gets a fresh world."""

import numpy as np

from fastlane.engine import buffers, road
from fastlane.engine.entrances import demand_tables, entrances
from fastlane.engine.filling import fill_open_road, fill_ring, most_placed
from fastlane.engine.fleet import Fleet
from fastlane.engine.routes import Routes, routes_at
from fastlane.engine.streams import stream_key
from fastlane.engine.surveying import SurveyPlan
from fastlane.scenario.road import OnRamp
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema import Settings, snapped
from fastlane_kernels.compiler.views import Array, aligned_zeros
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.lane_changing.parking import WORTHWHILE_CHANGES
from fastlane_kernels.traffic import records
from fastlane_kernels.traffic.inflow import DRIVER_BATCH
from fastlane_kernels.traffic.state import Features, Rules, World

_FIRST_ROOM = 256  # vehicles per lane; buffers grow on demand
_LOG_ROWS = 1 << 16


def _rules(settings: Settings, fleet: Fleet, survey: SurveyPlan) -> Rules:
    relaxation, dt = settings.relaxation, settings.dt
    return Rules(
        dt=dt,
        ballistic=settings.integrator == "ballistic",
        main_lanes=settings.layout.lanes,
        ring_length=settings.road.length if settings.road.ring else 0.0,
        behaviour_key=np.uint64(0),
        check_chance=int(fleet.class_table["check_chance"].max()),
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


def _features(settings: Settings, fleet: Fleet, walls: Array) -> Features | None:
    exits = [ramp for _, _, ramp in settings.ramps if not isinstance(ramp, OnRamp)]
    classes = fleet.classes
    used = Features(
        manners_differ=any(each.lane_change != classes[0].lane_change for each in classes),
        limit_factors=any(each.speed_limit_factor != 1 for each in classes),
        limits_by_lane=any(zone.lanes or zone.ramps for zone in settings.speed_limits.values()),
        keeps_right=any(each.lane_change.keep_right for each in classes),
        held_at_ends=settings.road.exit_speed is not None
        or any(ramp.capacity is not None for ramp in settings.off_ramps.values()),
        shares_vary=any(isinstance(ramp.exit_share, list) for ramp in exits),
        walls=len(walls) > 0,
        zones=any(zone.headway_factor != 1 for zone in settings.zones.values()),
        bans=len(fleet.route_groups) > 1,
        wide_exits=any(ramp.lanes > 1 for ramp in settings.off_ramps.values()),
    )
    return used if any(used) else None


class Plan:
    """What all replications of one scenario have in common."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = settings = scenario.settings
        self.fleet = Fleet(scenario)
        self._lanes = road.lane_table(settings)
        self.entrances = entrances(settings, self._lanes)
        self.steps = settings.steps_in(settings.duration)
        self.survey = SurveyPlan(settings)
        self._rules = _rules(settings, self.fleet, self.survey)
        self._routes: dict[int, Routes] = {}
        self._walls = road.wall_table(settings, self._lanes)
        self._features = _features(settings, self.fleet, self._walls)
        self._limits = road.limit_table(settings, self._lanes)
        self._gap_scales = road.gap_scales(settings)
        self._gates = road.gate_table(settings, self._walls, self.fleet.longest)
        self._sources, self._profile = demand_tables(settings, self.entrances)

    def routes(self, step: int) -> Routes:
        """Those in force from a step at which closures begin or end."""
        if step not in self._routes:
            # A driver stops about its jam gap short of a block, and must be in the opening there.
            room = 2 * self.fleet.largest_jam_gap + 1
            self._routes[step] = routes_at(
                step, self.settings, self._lanes, self.fleet.route_groups, room
            )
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
        room = max(_FIRST_ROOM, most_placed(settings, fleet) * 9 // 8)
        traffic, scratch, batch = buffers.lay_out(lanes, [room] * len(lanes), fleet.shared_values)
        rows = room * settings.layout.lanes
        upcoming = DRIVER_BATCH * len(self.entrances)
        columns = len(settings.detector_positions) * settings.layout.lanes
        tally = np.zeros(1, records.TALLY)
        tally["min_gap"], tally["spare_rows"] = 0.5 * FAR, rows
        world = World(
            models=fleet.models,
            features=self._features,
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
            walls=self._walls,
            limits=self._limits.copy(),
            gap_scales=self._gap_scales,
            sources=self._seeded_sources(replication),
            profile=self._profile,
            classes=fleet.class_table,
            upcoming_class=np.zeros(upcoming, np.int64),
            upcoming_driver=np.zeros((fleet.rows, upcoming)),
            upcoming_limit_factor=np.full(upcoming, fleet.limit_factor),
            traffic=traffic,
            scratch=scratch,
            batch=batch,
            vehicles=aligned_zeros((rows,), records.VEHICLE),
            spare_rows=np.arange(rows - 1, -1, -1, dtype=np.int32),
            terms=np.zeros(256, records.TERM),
            gates=self._gates,
            cells=np.zeros((settings.intervals + 1, columns), records.CELL),
            survey=self.survey.blank(),
            samples=np.zeros(_LOG_ROWS if sample_every else 0, records.SAMPLE),
            events=np.zeros(_LOG_ROWS if sample_every else 0, records.EVENT),
            trips=np.zeros(_LOG_ROWS if trips else 0, records.TRIP),
            networks=fleet.networks(rows),
        )
        world = routes.applied_to(world)
        if settings.road.ring:
            fill_ring(world, settings, fleet, replication)
        elif settings.road.start_filled:
            fill_open_road(world, settings, fleet, replication)
        return world
