"""Run trials on a Dask cluster.

A Dask worker cannot stop a task, and when it dies the scheduler blames every task that it held. So
it hands each trial to a process of its own, which crashes and times out just as a local one does.
"""

import math
import sys
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from recovery.studies._local import Worker
from recovery.studies._trial import ATTEMPTS, CRASHED, Cell, Outcome, Task

_IN_FLIGHT = 2000
_POLL_SECONDS = 2.0
_DESERTED_SECONDS = 300.0
"""How long to wait for a new worker once the last has gone."""
_IDLE_SECONDS = 10.0
"""How long a process waits for another trial of its study."""

# On a Dask worker: each idle process, with its study and the timer that will end it.
_idle: dict[Worker, tuple[bytes, threading.Timer]] = {}


def run_on_dask(
    task: Task, cells: Iterable[Cell], address: str, timeout: float
) -> Generator[tuple[Cell, Outcome], None, None]:
    """Yield each trial as it ends. The scheduler reruns the trials of a Dask worker that dies."""
    try:
        import distributed
    except ImportError as error:
        raise ValueError("a scheduler needs Dask; add it with: pip install distributed") from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except OSError as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}") from error
    with client:
        cluster, suspects = _Cluster(client, cloudpickle.dumps(task), timeout), []
        for cell, outcome in cluster.run(cells):
            if isinstance(outcome, int):
                suspects.append(cell)
            else:
                yield cell, outcome
        for cell in suspects:
            yield cell, cluster.run_alone(cell)


class _Cluster:
    def __init__(self, client: Any, payload: bytes, timeout: float) -> None:
        self._client, self._payload, self._timeout = client, payload, timeout
        self._last_staffed, self._announced = math.inf, False

    def run(self, cells: Iterable[Cell]) -> Iterator[tuple[Cell, Outcome | int]]:
        """Yield each outcome or, if the scheduler gave up, the number of workers that died."""
        from distributed import KilledWorker

        # As a task's result, unlike scattered data, this is rebuilt if its worker dies.
        payload = self._client.submit(bytes, self._payload, pure=False)
        waiting, running = iter(cells), {}
        ended: SimpleQueue[Any] = SimpleQueue()

        def submit(number: int) -> None:
            for cell in islice(waiting, number):
                future = self._client.submit(_execute, payload, cell, self._timeout, pure=False)
                running[future] = cell
                future.add_done_callback(ended.put)

        try:
            submit(_IN_FLIGHT)
            while running:
                future = self._next(ended)
                try:
                    outcome = self._fetch(future)
                except KilledWorker as error:
                    outcome = error.allowed_failures + 1
                yield running.pop(future), outcome
                submit(1)
        except Exception as error:  # Not a trial's fault: those come back as rows.
            raise OSError(f"the cluster failed: {error!r}; the same command resumes") from error

    def run_alone(self, cell: Cell) -> Outcome:
        """Run a trial with no other in flight, so that a worker's death is its own doing."""
        deaths = 0
        while deaths < ATTEMPTS:
            ((_, outcome),) = self.run([cell])
            if not isinstance(outcome, int):
                return outcome
            deaths += outcome
        return CRASHED

    def _next(self, ended: SimpleQueue[Any]) -> Any:
        """Wait for a task to end. The first worker may take hours, in a batch system's queue."""
        while True:
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except Empty:
                self._check_workers()
            else:
                self._last_staffed = time.monotonic()
                return future

    def _fetch(self, future: Any) -> Outcome:
        """Return a result. One that was lost with its worker must be computed again first."""
        while True:
            try:
                return future.result(timeout=10 * _POLL_SECONDS)
            except TimeoutError:
                self._check_workers()

    def _check_workers(self) -> None:
        if self._client.nthreads():
            self._last_staffed = time.monotonic()
        elif time.monotonic() - self._last_staffed > _DESERTED_SECONDS:
            raise TimeoutError(f"it has had no worker for {_DESERTED_SECONDS:g} s")
        elif not self._announced and sys.stderr is not None:
            self._announced = True
            print("recovery: the cluster has no worker; waiting for one", file=sys.stderr)


def _execute(payload: bytes, cell: Cell, timeout: float) -> Outcome:
    worker = _take_idle(payload) or Worker(payload)
    try:
        outcome = worker.run(cell, timeout)
    except BaseException:
        worker.stop()
        raise
    if not worker.alive:
        worker.stop()
        return outcome
    timer = threading.Timer(_IDLE_SECONDS, _retire, (worker,))
    timer.daemon = True
    _idle[worker] = payload, timer
    timer.start()
    return outcome


def _retire(worker: Worker) -> None:
    if _idle.pop(worker, None):
        worker.stop()


def _take_idle(payload: bytes) -> Worker | None:
    for worker, (study, _) in _idle.copy().items():
        # Of the timer and the threads that want a process, only one can pop it.
        if study == payload and (entry := _idle.pop(worker, None)):
            entry[1].cancel()
            return worker
    return None
