"""A simulator's links, joined end to end as its vehicles drive from one to the next."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from fastlane.support.errors import InputError
from fastlane.trajectories.report import Report

_SAME_PLACE = 0.5  # an offset below this means that positions already run on from link to link
_MISFIT = 10.0  # between two ways from one link to another


def split_lane_names(rows: pd.DataFrame, mark: str) -> pd.DataFrame:
    """SUMO calls a lane "edge_0", and Vissim "12-1". The first part is its link."""
    parts = (
        rows["lane"].astype(object).where(rows["lane"].notna(), "").astype(str).str.rpartition(mark)
    )
    known = parts[0] != ""
    return rows.assign(
        link=parts[0].astype(object).where(known), lane=parts[2].astype(object).where(known)
    )


def _offsets(links: Any, moves: pd.DataFrame) -> tuple[dict[Any, float], dict[Any, int]]:
    """Where each link begins, and which connected part of the network it is in."""
    offset, part = dict.fromkeys(links, 0.0), {link: number for number, link in enumerate(links)}
    members = {number: [link] for link, number in part.items()}
    ways = moves.groupby(["from_link", "link"])["offset"].agg(["median", "size"])
    for (earlier, later), (apart, _) in ways.sort_values("size", ascending=False).iterrows():
        shift = offset[earlier] + (apart if abs(apart) > _SAME_PLACE else 0.0) - offset[later]
        if part[earlier] != part[later]:
            for link in (joining := members.pop(part[later])):
                offset[link], part[link] = offset[link] + shift, part[earlier]
            members[part[earlier]] += joining
        elif abs(shift) > _MISFIT:
            raise InputError(
                f"its links {earlier[1]} and {later[1]} lie on a loop, or on routes of different "
                "lengths; keep the rows of one road"
            )
    return offset, part


def _through_lanes(rows: pd.DataFrame, moves: pd.DataFrame) -> dict[Hashable, int]:
    """Number the lanes so that one which most vehicles drive on into keeps its number."""
    extents = rows.groupby(["link", "lane"])["position"].agg(["min", "max"])
    number = {lane: index for index, lane in enumerate(extents.index)}
    members = {index: [lane] for lane, index in number.items()}
    spans = dict(zip(extents.index, extents.to_numpy().tolist(), strict=True))

    def are_abreast(a: Any, b: Any) -> bool:
        overlap = min(spans[a][1], spans[b][1]) - max(spans[a][0], spans[b][0])
        return bool(a[0] == b[0] or overlap > _MISFIT)

    ways = moves.value_counts(["from_link", "from_lane", "link", "lane"])
    for from_link, from_lane, link, lane in ways.index:
        earlier, later = number[from_link, from_lane], number[link, lane]
        if not any(are_abreast(a, b) for a in members[earlier] for b in members[later]):
            number |= dict.fromkeys(members[later], earlier)
            members[earlier] += members.pop(later)
    return number


def joined_links(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Rows in tracks, with positions and lanes that run on across links.

    Links that no vehicle passes between are kept apart, as separate roads.
    """
    codes, links = pd.MultiIndex.from_frame(rows[["group", "link"]]).factorize()
    rows = rows.assign(link=codes, lane=rows.get("lane", 0))
    same_track = rows["track"].diff() == 0
    crossing = same_track & (rows["link"].diff() != 0)
    # The move onto the next link is about as long as those before and after it.
    within = rows["position"].diff().where(same_track & ~crossing)
    by_track = within.groupby(rows["track"])
    move = pd.concat([by_track.ffill(), by_track.bfill()], axis=1).mean(axis=1).fillna(0)
    before = rows[["link", "lane", "position"]].shift(fill_value=None).add_prefix("from_")
    moves = pd.concat([rows[["link", "lane"]], before], axis=1)[crossing]
    moves["offset"] = (before["from_position"] + move - rows["position"])[crossing]
    moves["from_link"] = moves["from_link"].astype(int)
    named = moves.assign(
        **{c: pd.Series(list(links[moves[c]]), moves.index, object) for c in ("from_link", "link")}
    )
    offset, part = _offsets(list(links), named)
    rows["position"] += np.array([offset[link] for link in links])[codes]
    group = pd.factorize(np.array([part[link] for link in links])[codes], sort=True)[0]
    report.note(f"its links ({len(links)}) are joined into separate roads ({group.max() + 1})")

    number = _through_lanes(rows, moves)
    lanes = pd.Series(list(number.values()), pd.MultiIndex.from_tuples(list(number)))
    through = lanes.reindex(pd.MultiIndex.from_frame(rows[["link", "lane"]])).to_numpy()
    pairs = pd.DataFrame({"group": group, "own": rows["lane"].to_numpy(), "through": through})
    pairs = pairs.drop_duplicates()
    if pairs.duplicated(["group", "own"]).any() or pairs.duplicated("through").any():
        report.note("its lanes change their numbers from link to link, and are numbered anew")
        rows["lane"] = through
    rows = rows.drop(columns="link").assign(group=group)
    return rows.sort_values(["group", "track"], kind="stable")
