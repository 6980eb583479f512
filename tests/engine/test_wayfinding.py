import math

from fastlane.engine.building.wayfinding import (
    EXIT,
    ROAD_END,
    Diverge,
    Fork,
    Obstacle,
    find_way,
    side_at,
)
from fastlane_kernels.state.world import EITHER, LEFT, RIGHT


def test_a_closed_middle_lane_can_be_left_to_either_side():
    assert find_way(3, [Obstacle(1, 100, 200)]).forks == [Fork(1, 100, ROAD_END, EITHER, 1)]


def test_a_dead_end_is_left_before_it_begins():
    way = find_way(3, [Obstacle(1, 100, 300), Obstacle(2, 200, math.inf)])
    assert sorted(way.forks) == [Fork(1, 100, ROAD_END, LEFT, 1), Fork(2, 100, ROAD_END, LEFT, 2)]
    assert way.prospects[100] == [ROAD_END, -math.inf, 200]
    assert side_at(way, 2, 200) == LEFT  # for those who were cut off


def test_with_every_lane_shut_there_is_no_way_to_go():
    way = find_way(2, [Obstacle(0, 100, 200), Obstacle(1, 100, 200)])
    assert (way.forks, side_at(way, 0, 100)) == ([], None)


def test_a_closed_lane_is_crossed_in_time_for_an_exit():
    forks = find_way(3, [Obstacle(1, 100, 900)], Diverge(2, 500, 600)).forks
    assert sorted(forks) == [
        Fork(0, 100, EXIT, RIGHT, 2),
        Fork(1, 100, EXIT, RIGHT, 1),
        Fork(2, 600, EXIT, EITHER, 0),
    ]
