"""Run trials in processes on this machine.

Each worker is a pool of its own, so a crash or a timeout is known to belong to one trial, and costs
no other.
"""

import math
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any

import cloudpickle

from matrices._checks import require_memory
from recovery.solvers._control.process import Process
from recovery.studies._trial import ATTEMPTS, CRASHED, Cell, Outcome, Task, timed_out

_WORKER_BYTES = 60 * 10**6
"""The least that a process holds of its own, once it has loaded the libraries."""

_task: Task


def run_locally(
    task: Task, cells: Iterable[Cell], jobs: int, timeout: float
) -> Generator[tuple[Cell, Outcome], None, None]:
    """Yield each trial as it ends."""
    require_memory(jobs * _WORKER_BYTES, f"running {jobs:,} jobs at once", one_process=False)
    payload, waiting = cloudpickle.dumps(task), ((cell, 1) for cell in cells)
    queue: deque[tuple[Cell, int]] = deque()
    workers: list[Worker] = []
    try:
        workers.extend(Worker(payload) for _ in range(jobs))
        while workers:
            left = min(worker.deadline for worker in workers) - time.monotonic()
            wait([worker.future for worker in workers], min(max(left, 0), 0.5), FIRST_COMPLETED)
            for worker in list(workers):
                if not worker.future.done() and time.monotonic() < worker.deadline:
                    continue
                finished = worker.collect(queue, timeout)
                queue.extend(islice(waiting, 0 if queue else 1))
                if queue:  # Start the next trial before the caller waits for the disk.
                    worker.advance(queue, timeout)
                else:
                    workers.remove(worker)
                    worker.stop()
                if finished:
                    yield finished
    finally:
        for worker in workers:
            worker.stop()


class Worker:
    """A process that has loaded a study, and is replaced when a trial kills it or overruns."""

    future: Future[Any]

    def __init__(self, payload: bytes) -> None:
        self._payload = payload
        self._start()

    def _start(self) -> None:
        self._process = Process(threads=1)
        # Start-up is a job of its own, so that it counts toward no trial's time.
        self.future = self._process.submit(_prepare, self._payload)
        self._job: tuple[Cell, int] | None = None
        self.deadline, self.alive = math.inf, True

    def run(self, cell: Cell, timeout: float) -> Outcome:
        """Run one trial to its end."""
        queue = deque([(cell, 1)])
        if self._job is not None:
            self.advance(queue, timeout)
        while True:
            left = self.deadline - time.monotonic()
            wait([self.future], None if left == math.inf else max(left, 0))
            if finished := self.collect(queue, timeout):
                return finished[1]
            self.advance(queue, timeout)

    def collect(
        self, queue: deque[tuple[Cell, int]], timeout: float
    ) -> tuple[Cell, Outcome] | None:
        """Return the trial that ended, unless this was start-up or the trial gets another try."""
        if self._job is None:
            if error := self.future.exception():
                raise ValueError(
                    f"a worker could not load the study: {error}; try jobs=0"
                ) from error
            return None
        cell, attempt = self._job
        if self.future.done() and not self.future.exception():
            return cell, self.future.result()
        self.alive = False
        if not self.future.done():
            return cell, timed_out(timeout)
        if attempt == ATTEMPTS:
            return cell, CRASHED
        queue.appendleft((cell, attempt + 1))
        return None

    def advance(self, queue: deque[tuple[Cell, int]], timeout: float) -> None:
        """Take the next trial, or start afresh if the process is gone."""
        if self.alive:
            try:
                self.future = self._process.submit(_execute, queue[0][0])
            except BrokenExecutor:
                pass  # It died while idle.
            else:
                self._job, self.deadline = queue.popleft(), time.monotonic() + timeout
                return
        self.stop()
        self._start()

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        self._process.stop()


def _prepare(payload: bytes) -> None:
    global _task
    _task = cloudpickle.loads(payload)


def _execute(cell: Cell) -> Outcome:
    return _task(cell)
