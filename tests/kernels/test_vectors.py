import platform
import re

import numba
import numpy as np
import pytest

import fastlane
from fastlane.models.builtin import BUILT_IN
from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.packing import Packed
from fastlane_kernels.compiler.picking import append_slots, bits_of, gather, slots_at
from fastlane_kernels.compiler.vectors import run
from fastlane_kernels.compiler.views import borrow
from fastlane_kernels.driving.questions import Questions, answer_all
from fastlane_kernels.driving.rng import CERTAIN, check_occasion, draw


def desired_gap(speed, closing, headway):
    return 2 + max(speed * headway + speed * closing / (2 * np.sqrt(1.1 * 1.5)), 0)


@fastlane.model
def with_literals(gap, speed, leader_speed, top=35.0, headway=1.3):
    crowding = desired_gap(speed, speed - leader_speed, headway) / gap
    return 1.1 * (1 - (speed / top) ** 4 - crowding**2)


@pytest.mark.parametrize("model", [*BUILT_IN.values(), with_literals], ids=lambda m: m.name)
def test_a_models_loop_is_vectorised_and_stays_in_single_precision(model):
    column = np.zeros(0, np.float32)
    asked = Packed(Questions(column, column, column, column[None], column, False, 0.25))
    uncached = numba.njit(answer_all.py_func, error_model="numpy")
    uncached(ModelSet([model.compiled], alike=False), asked, 0, 0)
    code = uncached.inspect_llvm(uncached.signatures[0]).partition("\n}\n")[0]
    assert not re.search(r"x double>|fdiv[a-z ]* arcp", code)
    if (model.name, platform.machine()) == ("cacc", "aarch64"):
        pytest.xfail("LLVM leaves this loop scalar on ARM, which costs only speed")
    assert re.search(r"(fdiv|sqrt\S*\() ?<\d+ x float>", code)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_slots_that_are_listed_are_those_gathered_with_their_neighbours(dtype):
    @numba.njit
    def around_the_positive(values, slots, found):
        values, slots, found = borrow((values, slots, found))
        count = 0
        for start in range(8, 40, 8):
            count = append_slots(slots, count, start, bits_of(values[run(start)] > 0.0))
        for row, vector in enumerate(gather(values, slots_at(slots, 0), -1)):
            found[row][run(0)] = vector
        return count

    values = np.random.default_rng(0).normal(size=48).astype(dtype)
    slots, found = np.zeros(48, np.int32), np.zeros((4, 8), dtype)
    count, expected = (
        around_the_positive(values, slots, found),
        8 + np.flatnonzero(values[8:40] > 0),
    )
    assert slots[:count].tolist() == expected.tolist()
    np.testing.assert_array_equal(found, values[expected[:8] + np.arange(-1, 3)[:, None]])


def test_vectors_of_two_precisions_do_not_mix():
    add = numba.njit(lambda single, double: borrow(single)[run(0)] + borrow(double)[run(0)])
    with pytest.raises(numba.TypingError, match="Vector_float32, Vector_float64"):
        add(np.zeros(8, np.float32), np.zeros(8))


def test_checks_are_independent_between_vehicles_and_between_steps():
    @numba.njit
    def fill(keys, draws):
        for step in range(len(draws)):
            for place in range(len(keys)):
                draws[step, place] = draw(keys[place], check_occasion(np.uint64(7), step))

    draws = np.zeros((20_000, 200))
    fill(np.random.default_rng(0).integers(2**32, size=200, dtype=np.uint32), draws)
    checks = draws < 0.1 * CERTAIN
    assert np.abs(checks.mean(0) - 0.1).max() < 4.5 * 0.3 / np.sqrt(20_000)
    assert checks.sum(1).var() == pytest.approx(200 * 0.09, rel=0.05)
    assert np.abs(np.corrcoef(checks.T) - np.eye(200)).max() < 5.5 / np.sqrt(20_000)
    assert (checks[1:] & checks[:-1]).mean() == pytest.approx(0.01, rel=0.02)
