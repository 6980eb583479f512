"""Named cases: settings that change together, as the dimension `case`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fastlane.designs.axes import require_setting
from fastlane.scenario.paths import Keys, dotted, full_path, is_within, overlaps, walk
from fastlane.scenario.schema.fields import parse_name
from fastlane.scenario.schema.references import is_measured_series
from fastlane.support.errors import InputError, errors_at

_MARKS_OF_A_VALUE = {"distribution", "file", "station", "before"}


def _changes_of(data: Mapping[str, Any], table: Any) -> dict[str, Any]:
    """The settings in nested tables by path, so that a case leaves the rest of a table alone."""

    def holds_settings(keys: Keys, value: Any) -> bool:
        if not keys or not isinstance(value, Mapping):
            return not keys
        first, *names = dotted(keys).split(".")
        is_new_class = (
            first == "vehicles" and len(names) == 1 and names[0] not in data.get(first, ())
        )
        is_value = value.keys() & _MARKS_OF_A_VALUE and keys[-1] != "positions"
        return bool(value) and not (is_value or is_new_class or is_measured_series(value))

    if not isinstance(table, Mapping):
        raise InputError("must be a table of settings, which may be empty")
    changes: dict[str, Any] = {}
    for keys, value in walk(table, holds_settings):
        path = full_path(data, key := ".".join(map(str, keys)))
        require_setting(path, key)
        if any(overlaps(path, other) for other in changes):
            raise InputError(f"{key}: is set twice")
        changes[path] = value
    return changes


@dataclass(frozen=True)
class Cases:
    """For each case, the settings that it replaces, by path."""

    by_name: dict[str, dict[str, Any]]

    name = "case"

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "Cases":
        """Those in a scenario's tables."""
        table, by_name = data["sweep"]["cases"], {}
        if not isinstance(table, Mapping) or not table:
            raise InputError("sweep.cases: must hold a table for each case, as [sweep.cases.base]")
        for name, case in table.items():
            with errors_at(f"sweep.cases.{name}"):
                by_name[parse_name(name)] = _changes_of(data, case)
        return cls(by_name)

    @property
    def labels(self) -> list[str]:
        """Their names."""
        return list(self.by_name)

    @property
    def size(self) -> int:
        """Their number."""
        return len(self.by_name)

    @property
    def paths(self) -> list[str]:
        """Every setting that some case replaces."""
        return list(dict.fromkeys(path for case in self.by_name.values() for path in case))

    def changes(self, index: int) -> dict[str, Any]:
        """The settings of one case."""
        return self.by_name[self.labels[index]]

    def setting(self, table: str) -> list[str]:
        """The cases that set a path, or anything within it."""
        return [n for n, case in self.by_name.items() if any(is_within(p, table) for p in case)]

    def without(self, paths: Iterable[str]) -> "Cases":
        """The same cases, which leave some settings alone."""
        dropped = tuple(paths)
        return Cases(
            {
                name: {p: v for p, v in case.items() if not any(is_within(p, d) for d in dropped)}
                for name, case in self.by_name.items()
            }
        )

    def table(self) -> dict[str, Any]:
        """Their entry in [sweep]."""
        return {"cases": self.by_name}
