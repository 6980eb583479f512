"""Getting a scenario from wherever the user has it: a file, a dict, or an earlier result."""

import json
import os
import re
import sys
import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from fastlane.models.base import Model
from fastlane.models.builtin import BUILT_IN, RESERVED
from fastlane.models.network import NETWORK
from fastlane.scenario.checks.unlikely import warn_of_new_class
from fastlane.scenario.inputs.resolving import with_files, with_stations
from fastlane.scenario.paths import plain, value_at, with_changes, without_study
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.settings import parse_settings
from fastlane.support import limits
from fastlane.support.errors import InputError, require_known
from fastlane.tables import textfiles

if TYPE_CHECKING:
    import xarray

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | xarray.Dataset"
Changes: TypeAlias = Mapping[str, Any] | None

_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u2212", '"""\'\' -')


def parse_toml(text: str, origin: object) -> dict[str, Any]:
    """TOML, with an error that quotes the line and names the usual slips."""
    try:
        return tomllib.loads(text.translate(_TYPOGRAPHY))
    except RecursionError:
        raise InputError(f"{origin}: is nested too deeply") from None
    except ValueError as error:
        message = f"{origin}: is not valid TOML: {error}"
        if found := re.search(r"line (\d+)", str(error)):
            line = text.split("\n")[int(found[1]) - 1].strip()[:200]
            message += f"\n  {line}"
            if re.search(r"=\s*[-+]?\d+,\d", line):
                message += "\nThat looks like a decimal comma or a thousands separator: "
                message += "write 8.7 or 2196"
        raise InputError(message) from None


def example_texts() -> dict[str, str]:
    """The scenarios that ship with fastlane, by name."""
    files = resources.files("fastlane.scenario").joinpath("examples").iterdir()
    return {
        file.name.removesuffix(".toml"): file.read_text("utf-8")
        for file in sorted(files, key=lambda file: file.name)
    }


def example_text(name: str) -> str:
    """One of the example scenarios, as TOML."""
    texts = example_texts()
    require_known([name], texts, "unknown example '{}'")
    return texts[name]


def example(name: str = "merge") -> dict[str, Any]:
    """An example scenario as a dict. The default is the paper's on-ramp bottleneck.

    Args:
        name: One of the names that `fastlane example --list` prints.

    Returns:
        A new dict in the shape of a scenario file, which you are free to change.

    Examples:
        >>> fastlane.example("merge")["road"]["lanes"]
        2
    """
    return parse_toml(example_text(name), name)


def is_dataset(source: object) -> bool:
    """Whether this is an xarray Dataset, without the cost of importing xarray."""
    return "xarray" in sys.modules and isinstance(source, sys.modules["xarray"].Dataset)


def stored_attributes(source: Source) -> Mapping[str, Any] | None:
    """The attributes of a result, in memory or in a file; None if `source` is not a result."""
    from fastlane.storage import opening

    given: Any = source
    if is_dataset(given):
        if "scenario" not in given.attrs:
            raise InputError("this dataset is not a fastlane result: it has no scenario attribute")
        return dict(given.attrs)
    if isinstance(given, str | os.PathLike) and opening.is_result(Path(given)):
        return opening.read_attributes(Path(given))
    return None


def by_name(models: Iterable[Model]) -> dict[str, Model]:
    """Users' models by the names that scenarios call them."""
    named: dict[str, Model] = {}
    for model in [models] if isinstance(models, Model) else models:
        if not isinstance(model, Model):
            raise InputError(f"models: {model!r} is not a model; decorate it with @fastlane.model")
        if model.name in (*RESERVED, NETWORK) or named.setdefault(model.name, model) is not model:
            raise InputError(f"models: the name '{model.name}' is taken; rename the function")
    return {name: model.current() for name, model in named.items()}


def written_tables(source: Source) -> tuple[dict[str, Any], Path]:
    """A scenario's tables as they were given, and the folder that its files are named from."""
    if stored := stored_attributes(source):
        return json.loads(stored["scenario"]), Path()
    if isinstance(source, Mapping):
        return plain(source), Path()
    if isinstance(source, str | os.PathLike):
        text = textfiles.read_text(Path(source), limits.SCENARIO_BYTES)
        return parse_toml(text, source), Path(source).parent
    raise InputError(f"a scenario is a path, a dict or a result, not {type(source).__name__}")


def changed_tables(source: Source, changes: Changes) -> tuple[dict[str, Any], dict[str, Model]]:
    """Those with the changes made and the files read, and the networks that they name."""
    data, folder = written_tables(source)
    networks: dict[str, Model] = {}
    changes = with_files(plain(changes or {}), Path(), networks)
    warn_of_new_class(data, changes)
    return with_changes(with_files(plain(data), folder, networks), changes), networks


def _require_namesakes(stored: Mapping[str, Any] | None, own: Mapping[str, Model]) -> None:
    """A built-in model must not stand in for a user's model of its name."""
    for name in json.loads(stored.get("models", "{}")) if stored else ():
        if name in BUILT_IN and name not in own:
            raise InputError(
                f"this result was made with your own model '{name}', and not the built-in one; "
                "pass it with --models or models="
            )


def load_scenario(
    source: Source, changes: Changes = None, models: Iterable[Model] = ()
) -> Scenario:
    """Read, change and validate a scenario. It never runs code."""
    tables, networks = changed_tables(source, changes)
    own = by_name(models)
    _require_namesakes(stored_attributes(source), own)
    measures = [name for name, each in own.items() if each.measures_in]
    if measures and value_at(tables, ("measures", "own")) is None:
        tables = with_changes(tables, {"measures.own": measures})
    data, parsed = with_stations(tables, parse_settings(without_study(tables)))
    return Scenario(data, own | networks, parsed)
