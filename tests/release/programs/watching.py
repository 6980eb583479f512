"""Written against 0.2.0: pages and an animation, from a scenario, a run and a sweep."""

import re
from pathlib import Path

import fastlane

scenario = fastlane.example("merge")
one = fastlane.view(scenario, "one.html", window=(60, 120), progress=False)
assert Path("one.html").read_text("utf-8") == one.html
assert one.html.lower().startswith("<!doctype html>")
assert not re.search(r"""(src|href)=["']?(https?:)?//""", one.html)  # it needs no network
assert "<iframe" in one._repr_html_()

both = fastlane.view(scenario, versus={"relaxation.time": 0}, window=(60, 120), stretch=(900, 1400))
assert len(both.html) > len(one.html)

fastlane.run(scenario, "recorded.h5", changes={"duration": 60}, trajectories=True)
sweep = fastlane.sweep(scenario, replications=2, changes={"duration": 60})
assert "recorded.h5" in fastlane.view("recorded.h5", second=fastlane.open("recorded.h5")).html
assert fastlane.view(sweep, changes={"relaxation_time": 4, "ramp_flow": 400}, replication=1).html

fastlane.view("recorded.h5", "merge.gif", window=(50, 53), stretch=(900, 1400))
assert Path("merge.gif").read_bytes().startswith(b"GIF89a")

try:
    fastlane.view(scenario, window=(120, 60))
except fastlane.InputError as error:
    refused = error
assert "window" in str(refused)
