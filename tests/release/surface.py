"""What a program can rely on, as one line of text for each fact.

`python -m tests.release.surface > tests/release/surface_VERSION.txt` pins a new release.
"""

import dataclasses
import inspect
import typing

import pydantic
import typer

import fastlane
from fastlane.cli import app
from fastlane.models.builtin import BUILT_IN
from fastlane.scenario.loading import example_texts
from fastlane.scenario.schema import Settings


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


def _variables(kind, result):
    for name, values in result.variables.items():
        yield f"{kind} {name} ({', '.join(values.dims)}) in {values.attrs.get('units')}"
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


def surface():
    return [*_python("fastlane", fastlane), *_commands(), *_scenarios(), *_outputs()]


if __name__ == "__main__":
    print("\n".join(surface()))
