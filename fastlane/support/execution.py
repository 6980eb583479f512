"""Doing numbered pieces of work on threads or on any executor, with results in order."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Protocol, TypeVar

from fastlane.support.cluster import Cluster
from fastlane.support.cores import available_cores
from fastlane.support.ranges import Range

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)

# A batch should take long enough to be worth sending, and be little to lose.
_BATCH_SECONDS = 0.25
_BATCHES_PER_WORKER = 3  # in flight
_SPELL = 0.5  # s


class Job(Protocol[Result_co]):
    """A batch of work. It must pickle, and should give up soon after `stop` is set."""

    def __call__(self, stop: threading.Event | None = None) -> Result_co: ...


def worker_count(workers: int | None, executor: Executor | None = None) -> int:
    """The number of workers asked for, or else the number there are."""
    if workers is not None:
        return int(Range(1, 100_000 if executor else 4096, whole=True).check("workers", workers))
    if cluster := Cluster.behind(executor):
        return max(1, cluster.threads())
    return int(getattr(executor, "_max_workers", available_cores()))


def wait_for(future: Future[Result], meanwhile: Callable[[], None] = lambda: None) -> Result:
    """A future's result. Waiting in short spells lets Ctrl-C through on every system."""
    while not future.done():
        with contextlib.suppress(TimeoutError):
            future.exception(_SPELL)
        if not future.done():
            meanwhile()
    return future.result()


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

    def abandon() -> None:
        for future, _ in flying:
            future.cancel()
        if stop:
            stop.set()
            pool.shutdown(wait=False)

    start, size, cluster = items.start, 1, Cluster.behind(executor)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(abandon)
        if cluster:
            cleanup.enter_context(cluster.explaining_loss())
        while start < items.stop or flying:
            while start < items.stop and len(flying) < _BATCHES_PER_WORKER * count:
                # Smaller towards the end, so that the workers finish together.
                taken = max(1, min(size, (items.stop - start) // (2 * count)))
                flying.append((pool.submit(_timed, make_job(start, start + taken), stop), taken))
                start += taken
            result, seconds = wait_for(flying[0][0], cluster.check if cluster else lambda: None)
            fitting = flying.popleft()[1] * _BATCH_SECONDS / max(seconds, 1e-6)
            size = max(1, min(int(fitting), 2 * size, largest))
            yield result
            if time.monotonic() - counted_at > 5:
                count, counted_at = worker_count(workers, executor), time.monotonic()
