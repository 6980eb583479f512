"""What a program can rely on, as one line of text for each fact.

`python -m tests.release.surface > tests/release/surface_VERSION.txt` pins a new release.
"""

import dataclasses
import inspect
import json
import typing
import warnings

import pandas as pd
import pydantic
import typer
import xarray as xr

import fastlane
from fastlane.cli import app
from fastlane.designs.axes import OPTIONS
from fastlane.designs.sampling import DESIGNS
from fastlane.designs.spans import SPAN_KEYS
from fastlane.models.builtin import BUILT_IN
from fastlane.scenario.inputs import demand_file, schedule_file
from fastlane.scenario.loading import example_texts
from fastlane.scenario.schema.presets import PRESETS
from fastlane.scenario.schema.settings import Settings
from fastlane.tables import time_series


def _arguments(name, function):
    yield f"python {name}"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"python {name}: argument {place} is {parameter.name}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"python {name}: takes {parameter.name}="
        if parameter.default is not parameter.empty:
            yield f"python {name}: {parameter.name} defaults to {parameter.default!r}"


def _python(name, thing):
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from _python(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"python {name}: is a {base.__name__}" for base in thing.__mro__[:-1])
    elif inspect.isclass(thing):
        yield from _arguments(name, thing)
        for member, value in vars(thing).items():
            if not member.startswith("_"):
                yield from _python(f"{name}.{member}", value)
    elif callable(thing):
        yield from _arguments(name, thing)
    else:
        yield f"python {name}"


def _commands():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        yield f"command {name}"
        for option in command.params:
            for flag in option.opts if option.opts[0].startswith("-") else [option.metavar]:
                yield f"command {name} {flag}"
                if not option.required:
                    yield f"command {name} {flag}: defaults to {option.default!r}"


def _tables_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _tables_in(inner)


def _keys(table, prefix=""):
    for key, field in table.model_fields.items():
        yield f"key {prefix}{key}"
        if not field.is_required():
            default = "a table" if field.default_factory else repr(field.default)
            yield f"key {prefix}{key}: defaults to {default}"
        for inner in _tables_in(field.annotation):
            yield from _keys(inner, f"{prefix}{key}.")


def _scenarios():
    yield from _keys(Settings)
    yield from (f"example {name}" for name in example_texts())
    for name, model in BUILT_IN.items():
        for key, parameter in model.parameters.items():
            yield f"model {name}: {key} defaults to {parameter.default}"
    for name, preset in PRESETS.items():
        yield from (f"preset {name}: {key} is {value!r}" for key, value in preset.items())
    for kind, keys in {
        "[sweep] key": OPTIONS,
        "[sweep] design": DESIGNS,
        "[sweep] key of a sampled setting": SPAN_KEYS,
        "key of a demand table:": (*time_series.KEYS, *demand_file.KEYS),
        "key of a schedule table:": (*time_series.KEYS, *schedule_file.KEYS),
    }.items():
        yield from (f"{kind} {key}" for key in keys)


def _units(values):
    return values.attrs.get("units", "1")  # so that a label without one may still gain it


def _variables(kind, result):
    for name, values in result.variables.items():
        yield f"{kind} {name} ({', '.join(values.dims)}) in {_units(values)}"
    yield from (f"{kind} attribute {name}" for name in result.attrs)


def _columns(kind, table):
    yield from (f"{kind} column {name}" for name in table.columns)


def _outputs():
    from fastlane import analysis, calibration, theory

    scenario = fastlane.example() | {"duration": 400, "sweep": {"relaxation_time": [0, 5]}}
    scenario["detectors"]["interval"] = 10
    run = fastlane.run(scenario, changes={"duration": 30}, trajectories=True)
    sweep, search = fastlane.sweep(scenario), fastlane.capacity(scenario, replications=2)
    recording = fastlane.read_trajectories(run)
    fits = fastlane.calibrate(recording)
    for kind, result in {
        "run": run,
        "sweep": sweep,
        "capacity": search,
        "breakdown": analysis.breakdown(sweep),
        "capacity_drop": analysis.capacity_drop(sweep, search),
        "wave_period": analysis.wave_period(sweep),
        "confidence_interval": analysis.confidence_interval(sweep["exited"]),
        "equilibrium": theory.equilibrium(),
        "response": theory.response(relaxation_time=5),
        "replay": calibration.replay(recording, fits.iloc[0]),
    }.items():
        yield from _variables(kind, result)
    for kind, table in {
        "summary of a sweep": analysis.summary(sweep),
        "summary of a search": analysis.summary(search),
        "trajectories": analysis.trajectories(run),
        "lane_changes": analysis.lane_changes(run),
        "fits": fits,
        "measures": calibration.measures(fits),
        "recording.rows": recording.rows,
        "recording.dropped": recording.dropped,
    }.items():
        yield from _columns(kind, table)
    yield from (f"recording field {field.name}" for field in dataclasses.fields(recording))
    fields = fastlane.Simulation(scenario).vehicles._fields
    yield from (f"vehicles field {place} is {name}" for place, name in enumerate(fields))


def _described(outputs):
    for kind, output in outputs.items():
        if isinstance(output, pd.DataFrame):
            yield from _columns(kind, output)
            yield from (f"{kind} index {name}" for name in output.index.names if name)
        elif isinstance(output, xr.DataArray):
            yield f"{kind} is over ({', '.join(output.dims)}) in {_units(output)}"
            yield from (f"{kind} attribute {name}" for name in output.attrs)
        else:
            yield from _variables(kind, output)


def _merge(**tables):
    """The paper's merge. Like every road here, it needs only the plainest engine."""
    return fastlane.example() | {"duration": 400, "sweep": {}} | tables


def _analyses():
    from fastlane import analysis

    scenario = _merge(duration=900, detectors={"spacing": 500})
    run = fastlane.run(scenario, changes={"duration": 120}, trips=True)
    cases = {"today": {}, "longer": {"on_ramps.merge.merge_end": 1400}}
    sweep = fastlane.sweep(scenario | {"sweep": {"replications": 2, "cases": cases}})
    delay = analysis.outcome_of(sweep, "delay_per_vehicle")
    yield from _described(
        {
            "run with trips": run,
            "trips": analysis.trips(run),
            "sweep of cases": sweep,
            "active_bottleneck": analysis.active_bottleneck(sweep),
            "discharge": analysis.discharge(sweep),
            "delay": analysis.delay(sweep),
            "travel_time": analysis.travel_time(sweep),
            "travel_time by class and time": analysis.travel_time(
                sweep, by=["vehicle_class", "time"]
            ),
            "cross_section": analysis.cross_section(sweep),
            "mean cross_section": analysis.cross_section(sweep, average=True),
            "lane_shares": analysis.lane_shares(sweep),
            "lane_change_rate": analysis.lane_change_rate(sweep),
            "speed_field": analysis.speed_field(run),
            "ramps": analysis.ramps(sweep),
            "mean ramps": analysis.ramps(sweep, average=True),
            "outcome_of": delay,
            "difference": analysis.difference(delay, delay.sel(case="today", drop=True)),
            "replications_needed": analysis.replications_needed(delay, "1%"),
            "summary against a case": analysis.summary(
                sweep, outcome="exited", against={"case": "today"}, precision=2
            ),
        }
    )
    for of in ("routes", "classes", "ramps", "detectors", "bottlenecks"):
        yield from _columns(f"summary of {of}", analysis.summary(sweep, of=of))
    for group in ("totals", "detectors", "queues", "ramps", "routes"):
        kept = fastlane.sweep(_merge(duration=10, sweep={"keep": [group]}))
        yield from (f"[sweep] keep {group}: stores {name}" for name in kept.data_vars)


def _designs():
    from fastlane import analysis

    ranges = {"relaxation_time": {"min": 0, "max": 10}, "lane_change.politeness": [0, 0.1]}
    results = {}
    for design in ("sobol", "latin", "sensitivity"):
        table = {"design": design, "samples": 4, "keep": ["totals"], **ranges}
        results[design] = result = fastlane.sweep(_merge(duration=120, sweep=table))
        yield from _variables(f"{design} design", result)
        filled_in = json.loads(result.attrs["scenario"])["sweep"]
        for key in ("replications", "design_seed"):
            yield f"[sweep] key {key}: defaults to {filled_in[key]} in a {design} design"
    result = results["sensitivity"]
    yield from _described(
        {
            "summary of a design": analysis.summary(results["sobol"]),
            "sensitivity": analysis.sensitivity(result, "distance"),
            "summary of sensitivity": analysis.summary(
                result, of="sensitivity", outcome="distance"
            ),
        }
    )


def _corridors():
    loops = pd.DataFrame(
        {
            "time": f"2024-03-{day} 07:{minute:02}",
            "station": station,
            "lane": lane,
            "flow (veh/h)": 600 + 10 * day + minute,
            "speed (km/h)": 80 + day + minute / 10,
            "occupancy": 0.05,
        }
        for day in (18, 19, 20)
        for minute in range(0, 60, 10)
        for station in "ABC"
        for lane in (0, 1)
    )
    span = {"min": 20, "max": 40, "log": True}
    scenario = {
        "clock_start": "07:00",
        "duration": "1 h",
        "road": {"length": 500, "lanes": 2, "inflow": {"station": "A"}},
        "detectors": {"positions": {"A": 0, "B": 200, "C": 400}},
        "fit": {"vehicles.car.max_speed": span},
    }
    found = fastlane.fit(scenario, loops, runs=56)
    yield from (f"[fit] key of a setting {key}" for key in span)
    yield from (f"fit field {field.name}" for field in dataclasses.fields(found))
    yield from _described(
        {
            "read_detectors": fastlane.read_detectors(loops),
            "read_detectors of one day": fastlane.read_detectors(loops, days=["2024-03-18"]),
            "compare": fastlane.compare(scenario, loops, replications=1),
            "fit.parameters": found.parameters,
            "fit.errors": found.errors,
            "fit.comparison": found.comparison,
        }
    )


def _pages():
    page = fastlane.view(_merge(), window=(0, 10))
    for name in ("html", "_repr_html_"):
        if hasattr(page, name):
            yield f"page has {name}"


def surface():
    facts = [*_python("fastlane", fastlane), *_commands(), *_scenarios(), *_outputs()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # these studies are too small to be trusted
        facts += [*_analyses(), *_designs(), *_corridors(), *_pages()]
    return list(dict.fromkeys(facts))


if __name__ == "__main__":
    print("\n".join(surface()))
