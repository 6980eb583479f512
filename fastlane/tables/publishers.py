"""The layouts in which agencies and simulators publish detector data. A new one is a new row.

Headings are compared in lower case and without punctuation. Each row says what its columns hold in
the words that any table may use, so that nothing is left to guess.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

OBSERVED = "observed (%)"


@dataclass(frozen=True, kw_only=True)
class Publisher:
    """One layout."""

    name: str
    signature: str  # patterns, each of which must be a whole heading
    #: From patterns of headings to what they hold. Of two for the same, the first counts.
    columns: Mapping[str, str]
    day_first: bool | None = None
    time_zone: str | None = None  # of the road, for times in UTC
    interval: float | None = None  # s, where a row's time is any moment within it
    date_in_name: bool = False  # of the file
    station_above: bool = False  # in the first cell of the second row
    lane_1: str | None = None  # the side
    lanes: Mapping[str, str] = field(default_factory=dict)  # those with names: "outer" or "all"
    only: Mapping[str, str] = field(default_factory=dict)  # of a column's values, the one to use
    missing: float | None = None  # the value that stands for none
    fully_observed: float = 100.0  # the value of OBSERVED that says so, ...
    observed_if: str = ""  # ... or a pattern for its codes that do
    sheet: str = ""  # with the data, in a workbook of several


_PEMS_DUMP = (
    *("Timestamp", "Station", "District", "Freeway", "Direction of Travel", "Lane Type"),
    *("Station Length", "Samples", "% Observed", "Total Flow", "Avg Occupancy", "Avg Speed"),
)
_PEMS_LANE = ("Samples", "Flow", "Avg Occ", "Avg Speed", "Observed")
_PEMS_ROW = re.compile(r"[\d/ :-]{10,19}(,\d+(\.0)?){3},[NESW],(ML|OR|FR|FF|HV|CD|CH)", re.I)
#: Columns that users add when they join files. They count where a layout has none of its own.
_ADDED_BY_USERS = {"(station|vds|detector|site|sensor)(id|name)?": "station", "date": "date"}
_ADDED_BY_USERS |= {"(x|position)(m|km|ft|mi)": r"position (\2)"}
_BY_LANE = {"speed": "speed (mph)", "volume": "count", "occ": "occupancy (%)"}

PUBLISHERS = (
    Publisher(
        name="PeMS station data",
        signature="timestamp station district lanetype observed totalflow",
        columns={
            "timestamp": "time",
            "station": "station",
            "observed": OBSERVED,
            "totalflow": "total count",
            "av[ge]occupancy": "occupancy (1)",
            "avgspeed": "speed (mph)",
            r"lane(\d)flow": r"lane \1 count",
            r"lane(\d)avgocc": r"lane \1 occupancy (1)",
            r"lane(\d)avgspeed": r"lane \1 speed (mph)",
        },
        day_first=False,
        lane_1="left",
    ),
    Publisher(
        name="a PeMS contour",
        signature="time postmileabs vds agg(flow|speed|occupancy)",
        columns={
            "time": "time",
            "vds": "station",
            "postmileabs": "position (mi)",
            "observed": OBSERVED,
            "aggflow": "total count",
            "aggspeed": "speed (mph)",
            "aggoccupancy": "occupancy",
        },
        day_first=False,
        date_in_name=True,
        sheet="Report Data",
    ),
    Publisher(
        name="a PeMS time series",
        signature="5minutes|hour lanepoints observed (lane.)?(flowveh.+|speedmph|occ(upancy)?)",
        columns={
            "5minutes|hour": "time",
            "observed": OBSERVED,
            "flowveh5minutes": "total flow (veh/5 min)",
            "flowvehhour": "total count",
            "speedmph": "speed (mph)",
            "speedkmh": "speed (km/h)",
            "occ(upancy)?": "occupancy (%)",
            r"lane(\d)flowveh5minutes": r"lane \1 flow (veh/5 min)",
            r"lane(\d)flowvehhour": r"lane \1 count",
            r"lane(\d)speedmph": r"lane \1 speed (mph)",
            r"lane(\d)speedkmh": r"lane \1 speed (km/h)",
            r"lane(\d)occ(?:upancy)?": r"lane \1 occupancy (%)",
        },
        sheet="Report Data",
    ),
    Publisher(
        name="PeMS station metadata",
        signature="id fwy dir abspm type lanes",
        columns={"id": "station", "abspm": "position (mi)"},
    ),
    Publisher(
        name="a WebTRIS 15-minute report",
        signature="localdate localtime totalcarriagewayflow",
        columns={
            "localdate": "date",
            "localtime": "time",
            "totalcarriagewayflow": "total count",
            "speedvalue": "speed (km/h)",
            "qualityindex": OBSERVED,
        },
        day_first=True,
        interval=900,
        station_above=True,
        fully_observed=15,
    ),
    Publisher(
        name="a WebTRIS daily report",
        signature="sitename reportdate timeperiodending totalvolume",
        columns={
            "sitename": "station",
            "reportdate": "date",
            "timeperiodending": "time",
            "totalvolume": "total count",
            "avgmph": "speed (mph)",
        },
        day_first=True,
        interval=900,
    ),
    Publisher(
        name="an NDW export",
        signature="idmeetlocatie startmeetperiode gem(intensiteit|snelheid)",
        columns={
            "idmeetlocatie": "station",
            "startmeetperiode": "time",
            "eindmeetperiode": "end",
            "rijstrookrijbaan": "lane",
            "gemintensiteit": "flow (veh/h)",
            "gemsnelheid": "speed (km/h)",
            "technicalexclusion": OBSERVED,
        },
        day_first=True,
        time_zone="Europe/Amsterdam",
        lane_1="left",
        lanes={
            "hardshoulder": "outer",
            "rushhourlane": "outer",
            "alllanescompletecarriageway": "all",
        },
        only={"voertuigcategorie": "anyVehicle"},
        missing=-1,
        observed_if="(?!v$).*",
    ),
    Publisher(
        name="PORTAL loop data",
        signature="detectorid starttime volume speed occupancy status",
        columns={
            "detectorid": "station",
            "starttime": "time",
            "volume": "count",
            "speed": "speed (mph)",
            "occupancy": "occupancy (%)",
            "status": OBSERVED,
        },
        day_first=False,
        time_zone="America/Los_Angeles",
        observed_if="2",
    ),
    Publisher(
        name="I-24 RDS data",
        signature="timestamp linkname milemarker lane speed volume occupancy",
        columns={
            "timestamp": "time",
            "milemarker": "station",
            "linkname": "station's part",
            "lane": "lane",
            "volume": "count",
            "speed": "speed (mph)",
            "occupancy": "occupancy (%)",
        },
        time_zone="America/Chicago",
        lane_1="left",
    ),
    Publisher(
        name="I-24 RDS data with a column for each lane",
        signature="unixtime milemarker lane1speed lane1volume lane1occ",
        columns={"unixtime": "time", "milemarker": "station"}
        | {rf"lane(\d){word}": rf"lane \1 {held}" for word, held in _BY_LANE.items()},
        time_zone="America/Chicago",
        lane_1="left",
    ),
    Publisher(
        name="SUMO's induction loops",
        signature="(interval)?begin (interval)?end (interval)?id (interval)?nvehcontrib",
        columns={
            "(interval)?id": "station",
            "(interval)?begin": "time (s)",
            "(interval)?end": "end (s)",
            "(interval)?flow": "flow (veh/h)",
            "(interval)?harmonicmeanspeed": "speed (m/s)",
            "(interval)?speed": "speed (m/s)",
            "(interval)?occupancy": "occupancy (%)",
        },
        missing=-1,
    ),
    Publisher(
        name="Vissim's data collection",
        signature="timeint datacollectionmeasurement vehsall",
        columns={
            "datacollectionmeasurement": "station",
            "timeint": "span (s)",
            "vehsall": "total count",
            "speedavgharmall": "speed (km/h)",
            "speedavgarithall|speedall": "speed (km/h)",
            "occuprateall": "occupancy (%)",
        },
        only={"simrun": "AVG"},
    ),
)


def plain(heading: str) -> str:
    """In lower case, without punctuation or the name of a table that Vissim puts first."""
    return re.sub(r"^\$[^:]*:|[\W_]", "", heading.casefold())


def publisher_of(headings: Sequence[str]) -> Publisher | None:
    """The one whose whole signature is among some headings."""
    names = "\n".join(map(plain, headings))
    for each in PUBLISHERS:
        if all(re.search(f"^(?:{mark})$", names, re.M) for mark in each.signature.split()):
            return each
    return None


def meanings(publisher: Publisher, headings: Sequence[str]) -> dict[int, str]:
    """By column, what those that a layout has a use for hold."""
    found: dict[str, int] = {}
    names = [plain(heading) for heading in headings]
    for pattern, held in (*publisher.columns.items(), *_ADDED_BY_USERS.items()):
        for column, name in enumerate(names):
            if match := re.fullmatch(pattern, name):
                found.setdefault(match.expand(held), column)
    return {column: held for held, column in found.items()}


def unwritten_headings(row: Sequence[str]) -> list[str]:
    """Those of PeMS's files for whole districts, which have none; else none."""
    if len(row) < len(_PEMS_DUMP) or not _PEMS_ROW.fullmatch(",".join(row[:6])):
        return []
    lanes = row[len(_PEMS_DUMP) :]
    flags = lanes[len(_PEMS_LANE) - 1 :: len(_PEMS_LANE)]
    are_flags = {flag.removesuffix(".0") for flag in flags} <= {"0", "1", ""}
    if any(lanes[len(_PEMS_LANE) * len(flags) :]) or not are_flags:  # as in the hourly files
        flags = []
    by_lane = (f"Lane {lane} {word}" for lane in range(1, len(flags) + 1) for word in _PEMS_LANE)
    return [*_PEMS_DUMP, *by_lane]
