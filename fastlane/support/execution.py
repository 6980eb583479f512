"""Doing numbered pieces of work on threads or on any executor, with results in order."""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from fastlane.support.errors import InputError
from fastlane.support.ranges import Range

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)

# A batch should take long enough to be worth sending, and be little to lose.
_BATCH_SECONDS = 0.25
_BATCHES_PER_WORKER = 3  # in flight


class Job(Protocol[Result_co]):
    """A batch of work. It must pickle, and should give up soon after `stop` is set."""

    def __call__(self, stop: threading.Event | None = None) -> Result_co: ...


def available_cores() -> int:
    """The cores that this process may use, which on a cluster is not all of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(workers: int | None, executor: Executor | None = None) -> int:
    """The number of workers asked for, or else the number there are."""
    if workers is not None:
        return int(Range(1, 100_000 if executor else 4096, whole=True).check("workers", workers))
    if client := getattr(executor, "_client", None):  # Dask, whose workers come and go
        return max(1, int(sum(client.nthreads().values())))
    return int(getattr(executor, "_max_workers", available_cores()))


def _timed(job: Job[Result], stop: threading.Event | None) -> tuple[Result, float]:
    began = time.perf_counter()
    return job(stop), time.perf_counter() - began


def in_order(
    make_job: Callable[[int, int], Job[Result]],
    items: range,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    largest: int = 10_000,
) -> Generator[Result, None, None]:
    """The results of `make_job(start, stop)()` over consecutive parts of `items`.

    Parts are sized to take a fraction of a second, and only a few per worker are in flight.
    Closing the generator abandons them.
    """
    count, counted_at = worker_count(workers, executor), time.monotonic()
    pool, stop = executor, None
    if pool is None:
        pool, stop = ThreadPoolExecutor(count, "fastlane"), threading.Event()
    flying: deque[tuple[Future[tuple[Result, float]], int]] = deque()
    start, size = items.start, 1
    try:
        while start < items.stop or flying:
            while start < items.stop and len(flying) < _BATCHES_PER_WORKER * count:
                # Smaller towards the end, so that the workers finish together.
                taken = max(1, min(size, (items.stop - start) // (2 * count)))
                flying.append((pool.submit(_timed, make_job(start, start + taken), stop), taken))
                start += taken
            result, seconds = flying[0][0].result()
            fitting = flying.popleft()[1] * _BATCH_SECONDS / max(seconds, 1e-6)
            size = max(1, min(int(fitting), 2 * size, largest))
            yield result
            if time.monotonic() - counted_at > 5:
                count, counted_at = worker_count(workers, executor), time.monotonic()
    finally:
        for future, _ in flying:
            future.cancel()
        if stop:
            stop.set()
            pool.shutdown(wait=False)


@contextlib.contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask scheduler at `address`, or None without an address."""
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
    try:
        client: Any = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
