"""A road feature that is made of the known parts needs only its class and its table."""

import pytest
import xarray as xr
from pydantic import Field

import fastlane
from fastlane.scenario.schema import settings
from fastlane.scenario.schema.features import Closure, Feature, SpeedLimit
from fastlane.scenario.schema.fields import LaneNumber, Limit, Name, Position
from tests.helpers import open_road


class WorkZone(Feature):
    lane: LaneNumber
    start: Position
    end: Position
    limit: Limit

    def parts(self, path):
        yield Closure(lane=self.lane, start=self.start, end=self.end, start_time=0, end_time=1e5)
        yield SpeedLimit(start=self.start, end=self.end, limit=self.limit)


@pytest.fixture(autouse=True)
def with_work_zones(monkeypatch):
    class Extended(settings.Settings):
        work_zones: dict[Name, WorkZone] = Field(default_factory=dict)

    monkeypatch.setattr(settings, "Settings", Extended)


ROAD = open_road(1400, lanes=2, length=2000, duration=900)
STRETCH = {"start": 1000, "end": 1400}


def test_it_drives_as_its_parts_do_and_is_one_bottleneck():
    whole = fastlane.run(ROAD | {"work_zones": {"works": STRETCH | {"lane": 1, "limit": 15}}})
    closure = STRETCH | {"lane": 1, "start_time": 0, "end_time": 1e5}
    parts = {"closures": {"works": closure}, "speed_limits": {"slow": STRETCH | {"limit": 15}}}
    xr.testing.assert_equal(whole["flow"], fastlane.run(ROAD | parts)["flow"])
    assert whole["bottleneck"].values.tolist() == ["works"]
    assert whole["bottleneck_queue"].max() > 200


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lane": 2}, "work_zones.works.lane: must be from 0"),
        ({"end": 900}, "work_zones.works.end: must be greater than start"),
        ({"end": 2100}, "work_zones.works.end: must be on the road"),
    ],
)
def test_it_has_the_checks_of_its_parts(keys, message):
    works = STRETCH | {"lane": 1, "limit": 15} | keys
    with pytest.raises(fastlane.InputError, match=message):
        fastlane.run(ROAD | {"work_zones": {"works": works}})
