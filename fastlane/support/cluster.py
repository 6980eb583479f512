"""Dask: connecting to a scheduler, and noticing when it has no workers or is gone."""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from typing import Any

from fastlane.support.errors import InputError, SimulationError

_PATIENCE = 10  # s, for an answer from the scheduler
_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")


class Cluster:
    """The cluster behind one of Dask's executors. Its workers come and go."""

    def __init__(self, client: Any) -> None:
        self._client, self._warned = client, False
        self._address = getattr(client.scheduler, "address", "its address")

    @classmethod
    def behind(cls, executor: Executor | None) -> "Cluster | None":
        """None unless the executor is Dask's."""
        client = getattr(executor, "_client", None)
        return cls(client) if hasattr(client, "nthreads") else None

    def _lost(self) -> SimulationError:
        return SimulationError(f"the Dask scheduler at {self._address} has gone away")

    @contextlib.contextmanager
    def explaining_loss(self) -> Iterator[None]:
        """Give the many ways in which Dask reports a lost scheduler as one error."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            self.threads()  # raises if the scheduler is the cause
            raise

    def threads(self) -> int:
        """Of all its workers together."""
        if self._client.status != "running":
            raise self._lost() from None
        try:
            return int(sum(self._client.nthreads(callback_timeout=6 * _PATIENCE).values()))
        except (OSError, CancelledError):
            raise self._lost() from None

    def check(self) -> None:
        """While work is waiting: raise if nothing can come of it, and say if nobody does it."""
        if self.threads() == 0 and not self._warned:
            self._warned = True
            warnings.warn(
                f"the Dask scheduler at {self._address} has no workers; waiting for one. Start "
                f"them with: dask worker {self._address}",
                stacklevel=2,
            )


@contextlib.contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """For the command line: an executor on the scheduler at `address`, if there is one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install the extra, with pip install '.[cluster]' in "
            "fastlane's source folder"
        ) from None
    for name in _LOGGERS:  # they write pages about one lost connection
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client: Any = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
