"""The page as a user meets it. FASTLANE_SCREENSHOTS names a folder for pictures of it."""

import os
import re
import shutil
from pathlib import Path

import pytest

import fastlane
from fastlane import analysis
from fastlane.scenario.loading import example_texts, load_scenario
from tests.helpers import merge, open_road

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("browser"),
    pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH"),
]
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]


@pytest.fixture(scope="module")
def browser():
    flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def tab(browser):
    """Any error, dialog or request fails the test."""
    tab, troubles = browser.new_page(viewport={"width": 1200, "height": 900}, offline=True), []
    for event in ("pageerror", "dialog"):
        tab.on(event, lambda trouble: troubles.append(trouble))
    tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    tab.on("request", lambda request: request.url.startswith("http") and troubles.append(request))
    yield tab
    tab.close()
    assert troubles == []


def show(tab, page):
    tab.set_content(page.html)
    playwright.expect(tab.locator("#clock")).not_to_be_empty(timeout=30_000)


def go_to(tab, time):
    tab.locator("#time").fill(f"{time:g}")
    playwright.expect(tab.locator("#clock")).to_have_text(f"{time:.1f} s")


def in_sight(tab):
    return tab.evaluate("[sight.start, sight.end]")


def test_it_plays_pauses_and_stops_at_the_end(tab):
    show(tab, fastlane.view(merge(), window=(100, 160)))
    before = tab.locator(".road").screenshot()
    tab.get_by_role("button", name="Play").click()
    playwright.expect(tab.locator("#clock")).not_to_have_text("100.0 s")
    tab.get_by_role("button", name="Pause").click()
    assert tab.locator(".road").screenshot() != before
    tab.select_option("#rate", "100")
    tab.get_by_role("button", name="Play").click()
    playwright.expect(tab.locator("#clock")).to_have_text("160.0 s")
    playwright.expect(tab.locator("#play")).to_have_text("Play")


def test_pan_zoom_and_a_click_on_the_contour(tab):
    show(tab, fastlane.view(merge(), window=(100, 300), stretch=(600, 1000)))
    road = tab.locator(".road").bounding_box()
    tab.mouse.move(road["x"] + road["width"] * 0.75, road["y"] + 30)
    tab.mouse.down()
    tab.mouse.move(road["x"] + road["width"] * 0.25, road["y"] + 30, steps=3)
    tab.mouse.up()
    assert in_sight(tab) == pytest.approx([800, 1200], abs=1)
    tab.get_by_role("button", name="Zoom in").click()
    assert in_sight(tab) == pytest.approx([900, 1100], abs=1)
    x, y = tab.evaluate("[panels[0].contour.x(250), panels[0].contour.y(500)]")
    tab.locator(".contour").click(position={"x": x, "y": y})
    assert tab.evaluate("sight.time") == pytest.approx(250, abs=1)
    assert in_sight(tab) == pytest.approx([400, 600], abs=15)
    tab.get_by_role("button", name="Whole road").click()
    assert in_sight(tab) == [0, 2000]


def test_a_click_follows_a_vehicle_and_shows_both_gaps(tab):
    result = fastlane.run(merge(duration=200), sample_interval=0.5)
    rows = analysis.trajectories(result)
    rows["gap"] = rows.groupby(["time", "lane"])["position"].shift() - 3 - rows["position"]
    car = rows.query("time == 120 and 900 < position < 1400").nlargest(1, "gap_relaxation").iloc[0]
    assert car["gap_relaxation"] > 1  # or both gaps would be the same
    show(tab, fastlane.view(result, stretch=(900, 1400)))
    go_to(tab, 120)
    road = tab.locator(".road")
    x = (car["position"] - 1.5 - 900) / 500 * road.bounding_box()["width"]
    road.click(position={"x": x, "y": tab.evaluate(f"panels[0].road.y({car['lane']})")})
    playwright.expect(tab.locator(".about")).to_contain_text(f"Vehicle {car['vehicle']:.0f} (car)")
    gaps = map(float, re.findall(r"([\d.]+) m", tab.locator(".about").inner_text()))
    assert list(gaps) == pytest.approx([car["gap"], car["gap"] + car["gap_relaxation"]], abs=0.11)
    go_to(tab, 125)
    later = rows[(rows["vehicle"] == car["vehicle"]) & (rows["time"] == 125)]
    assert sum(in_sight(tab)) / 2 == pytest.approx(later["position"].item(), abs=0.1)


def test_the_contour_fills_the_window_under_a_title_that_says_what_it_shows(tab):
    show(tab, fastlane.view(merge(), window=(0, 60)))
    box = tab.locator(".contour").bounding_box()
    assert (box["width"] > 1100, box["height"] > 500) == (True, True)
    playwright.expect(tab.locator("h2")).to_have_text("A 2-lane road of 2 km and 1 ramp")
    playwright.expect(tab.locator("#note")).to_be_hidden()


def test_names_stay_text_in_a_notebook_too(tab, tmp_path):
    name = '<img src=x onerror=alert(1)>&"$data<!--<script>'
    path = tmp_path / f"{name}.h5"
    fastlane.run(merge(duration=30), path, sample_interval=1)
    page = fastlane.view(path, second=path)
    tab.set_content(page._repr_html_())
    titles = tab.frame_locator("iframe").locator("h2")
    playwright.expect(titles).to_have_text([path.name, f"{path.name} (second)"])


def test_a_file_from_the_first_release_can_be_watched(tab):
    show(tab, fastlane.view(Path(__file__).parents[1] / "storage" / "format_1" / "run.h5"))
    text = tab.evaluate("""() => {
        const { run } = panels[0];
        const vehicle = vehiclesAt(run, run.end).find((each) => each.gap > 0);
        return describe(run, vehicle.track, vehicle);
    }""")
    assert "does not have the relaxed gap" in text


@pytest.mark.parametrize("name", example_texts())
def test_every_example_is_drawn(tab, name):
    middle = load_scenario(fastlane.example(name)).settings.duration // 2
    reach = min(middle, 100)
    show(tab, fastlane.view(fastlane.example(name), window=(middle - reach, middle + reach)))
    go_to(tab, middle)
    assert tab.evaluate("panels[0].road.inSight.length") > 0
    if folder := os.environ.get("FASTLANE_SCREENSHOTS"):
        tab.screenshot(path=Path(folder, f"{name}.png"))


def test_the_contour_leaves_out_an_exit_that_has_a_lane_s_number(tab):
    full = {"diverge_start": 300, "diverge_end": 500, "end": 900, "exit_share": 0.3}
    exits = {"x": full | {"takes_lane": True, "capacity": 400}}
    show(tab, fastlane.view(open_road(600, 3, off_ramps=exits), window=(200, 260)))
    speeds = """() => {
        const seen = [];
        contourImage(panels[0].run, (speed) => (seen.push(speed), "#000"));
        return seen;
    }"""
    assert min(tab.evaluate(speeds)) > 15
