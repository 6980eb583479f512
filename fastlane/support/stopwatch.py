"""Wall time, for the speed that a command reports."""

import threading
import time


class Stopwatch:
    """Adds up the `seconds` for which any thread is inside its `with` block."""

    def __init__(self) -> None:
        self.seconds, self._began, self._inside = 0.0, 0.0, 0
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._began = time.perf_counter()
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self.seconds += time.perf_counter() - self._began


#: The time that this process has spent in compiling the engine, or in loading it from the cache.
COMPILING = Stopwatch()
