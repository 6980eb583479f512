import warnings

import pytest

import fastlane
from fastlane.scenario.loading import example_texts
from tests.helpers import case, cli, closed, merge, only, open_road, slow_among

SHUT_EXIT = case("closure_hides_exit") | {"closures": {"all": closed(2, 2500, 3500)}}


@pytest.mark.parametrize("study", [fastlane.run, fastlane.sweep])
@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (merge(duration=600, vehicles=only("ovm"), main_flow=2400), "the collision guard acted"),
        (SHUT_EXIT, r"vehicles missed their exit \(100%\)"),
        (open_road(3000), "waiting to enter, as no lane can carry that much"),
        (case("lane_drop_time_step") | {"dt": 0.4, "duration": 60}, "23% less at 0.5 s"),
    ],
    ids=range(4),
)
def test_a_doubtful_result_gets_one_line(study, scenario, message):
    with pytest.warns(UserWarning, match=message) as caught:
        study(scenario)
    assert len(caught) == 1
    assert "\n" not in str(caught[0].message)


def test_a_sweep_says_how_many_runs_it_concerns():
    with pytest.warns(UserWarning, match="^in 2 of 4 runs up to"):
        fastlane.sweep(open_road(0), axes={"main_flow": [1000, 3000]}, replications=2)


@pytest.mark.parametrize(
    "name",
    slow_among(
        sorted(example_texts().keys() - {"models", "mixed"}), "interchange", "realistic", "sag"
    ),
)
def test_an_ordinary_run_gives_at_most_a_note(name, caplog):
    with warnings.catch_warnings(action="error"):
        fastlane.run(fastlane.example(name))
    overloaded = name in ("merge", "ska", "weave", "metering", "realistic", "automated")
    assert [line.startswith("Note: ") for line in caplog.messages] == [True] * overloaded


def test_the_shell_says_so_after_a_run_a_sweep_and_a_summary(merge_file, tmp_path):
    overload = ["--set", "main_flow=4400", "--set", "duration=120"]
    for command in (
        ["run", merge_file, "-o", tmp_path / "run.h5", *overload],
        ["sweep", merge_file, "-o", tmp_path / "sweep.h5", *overload],
        ["summary", tmp_path / "run.h5"],
    ):
        done = cli(*command)
        assert done.returncode == 0
        assert done.stderr.count("still waiting to enter") == 1
    assert "braking" in done.stdout
