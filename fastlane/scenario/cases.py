"""Named cases: settings that change together, as the dimension `case`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fastlane.scenario.axes import require_setting
from fastlane.scenario.fields import parse_name
from fastlane.scenario.measured import is_measured_series
from fastlane.scenario.scenario import full_path, is_within, overlaps
from fastlane.support.errors import InputError

_MARKS_OF_A_VALUE = {"distribution", "file", "station", "before"}


def _leaves(
    data: Mapping[str, Any], table: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """The settings in nested tables by path, so that a case leaves the rest of a table alone."""
    for key, value in table.items():
        path = f"{prefix}{key}"
        first, _, name = path.partition(".")
        is_new_class = (
            first == "vehicles" and name and "." not in name and name not in data.get(first, ())
        )
        if (
            isinstance(value, Mapping)
            and value
            and not (value.keys() & _MARKS_OF_A_VALUE and key != "positions")
            and not (is_measured_series(value) or is_new_class)
        ):
            yield from _leaves(data, value, f"{path}.")
        else:
            yield path, value


def _changes_of(data: Mapping[str, Any], table: Any) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError("must be a table of settings, which may be empty")
    changes: dict[str, Any] = {}
    for key, value in _leaves(data, table):
        path = full_path(data, key)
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
            try:
                by_name[parse_name(name)] = _changes_of(data, case)
            except InputError as error:
                raise InputError(f"sweep.cases.{name}: {error}") from None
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
