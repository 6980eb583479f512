"""Tables of keys, each key with its own check and message."""

import os
import reprlib
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, model_validator

from fastlane.support.errors import InputError, KeyProblem, first_unknown, suggestion
from fastlane.support.ranges import Range


def is_list(value: object) -> bool:
    """Whether a value is a list, in any of the forms that Python users give."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


@dataclass(frozen=True, kw_only=True)
class Check(PlainValidator):
    """How a key's value is parsed, with what else there is to know about the key."""

    unit: str = ""
    reads: str = ""  # what it takes from a file or a station, if it may name one


class Table(BaseModel):
    """A table of a scenario file."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, data: Any, parse: Callable[[Any], Self]) -> Self:
        if type(data) is cls:
            return data
        known = cls.model_fields
        if not isinstance(data, Mapping):
            raise InputError(f"must be a table with keys from: {', '.join(known)}")
        if (
            cls.model_config["extra"] == "forbid"
            and (key := first_unknown(data, known)) is not None
        ):
            raise KeyProblem(key, f"unknown key; {suggestion(key, known)}")
        return parse(data)

    def replaced(self, key: str, value: Any) -> Any:
        """A copy with a value that has been checked, and with nothing that was worked out."""
        values = {name: getattr(self, name) for name in type(self).model_fields} | {key: value}
        return type(self).model_construct(self.model_fields_set | {key}, **values)


def problem_in(error: Any) -> tuple[str, str]:
    """The path and the message of one of pydantic's errors."""
    path = [str(part) for part in error["loc"] if part != "[key]"]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        path, message = [*path, cause.key], cause.message
    elif error["type"] == "missing":
        message = "is required"
    elif error["type"] == "dict_type":
        message = "must be a table of named entries"
    else:
        message = str(cause or error["msg"])
    return ".".join(path), message


def within(allowed: Range, *, optional: bool = False) -> Check:
    """The check of a numeric key."""
    return Check(lambda v: None if optional and v is None else allowed.parse(v), unit=allowed.unit)


def one_of(*choices: str, optional: bool = False) -> PlainValidator:
    """The check of a key that takes one of a few words."""

    def check(value: object) -> object:
        if value not in choices and not (optional and value is None):
            raise InputError(f"cannot be {reprlib.repr(value)}; {suggestion(str(value), choices)}")
        return value

    return PlainValidator(check)


def _flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"must be true or false, not {reprlib.repr(value)}")
    return bool(value)


def label(value: Any) -> str:
    """The name of a station, a day or a file, which TOML may give as a number or a date."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise InputError(f"must be a name or a number, not {reprlib.repr(value)}")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def spelt_as(name: str, known: Container[str]) -> str:
    """A name as it is spelt among others, where only 12 and 12.0 are taken for each other."""
    spellings = (name, name.removesuffix(".0"), f"{name}.0") if name[:1].isdigit() else (name,)
    return next((each for each in spellings if each in known), name)


def parse_labels(value: Any) -> list[str] | None:
    """One label or a list of them, as a list."""
    return None if value is None else list(map(label, value if is_list(value) else [value]))


Flag = Annotated[bool, PlainValidator(_flag)]
Label = Annotated[str | None, PlainValidator(lambda v: None if v is None else label(v))]
Labels = Annotated[list[str] | None, PlainValidator(parse_labels)]
