"""The range of a setting, from which a sweep samples and within which a fit searches."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlane.support.errors import InputError, require_known
from fastlane.support.ranges import Range

SPAN_KEYS = ("min", "max", "log", "whole")


class Span(NamedTuple):
    """All the values from `low` to `high`."""

    low: float
    high: float
    log: bool = False  # equal ratios are equally likely, and not equal steps
    whole: bool = False

    @classmethod
    def parse(
        cls, given: Mapping[str, Any], unit: str, keys: tuple[str, ...] = SPAN_KEYS
    ) -> "Span":
        """The span in a table such as {min = 0, max = 20}."""
        require_known(given, keys, "unknown key '{}'")
        for flag in ("log", "whole"):
            if given.get(flag, False) not in (True, False):
                raise InputError(f"{flag}: must be true or false")
        log, whole = bool(given.get("log")), bool(given.get("whole"))
        allowed = Range(unit=unit, whole=whole)
        low, high = (allowed.check(end, given.get(end)) for end in ("min", "max"))
        if low >= high or (log and low <= 0) or not math.isfinite(high - low):
            raise InputError("needs min < max, and min > 0 where log = true")
        return cls(low, high, log, whole)

    def at(self, shares: Any) -> NDArray[Any]:
        """The values that lie these shares of the way through it."""
        low, high = self.low, self.high + self.whole  # the highest whole number gets a full share
        values = low * (high / low) ** shares if self.log else low + shares * (high - low)
        inside: NDArray[Any] = np.clip(values, low, self.high)
        return np.floor(inside).astype(np.int64) if self.whole else inside

    def table(self) -> dict[str, Any]:
        """The inverse of `parse`."""
        flags = {flag: True for flag in ("log", "whole") if getattr(self, flag)}
        return {"min": self.low, "max": self.high, **flags}
