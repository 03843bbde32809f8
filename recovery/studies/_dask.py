"""Run trials on a Dask cluster."""

import math
import threading
from collections.abc import Generator, Sequence
from functools import lru_cache
from itertools import islice

import cloudpickle

from recovery.studies._trial import CRASHED, Cell, Outcome, Task, timed_out

_IN_FLIGHT = 2000


def run_on_dask(
    task: Task, cells: Sequence[Cell], address: str, timeout: float
) -> Generator[tuple[Cell, Outcome], None, None]:
    """Yield each trial as it ends. The scheduler reruns the trials of a worker that dies."""
    try:
        import distributed
    except ImportError as error:
        raise ValueError("a scheduler needs Dask; add it with: pip install distributed") from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except OSError as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}") from error
    with client:
        # As a task's result, unlike scattered data, this is rebuilt if its worker dies.
        payload = client.submit(bytes, cloudpickle.dumps(task))
        waiting, running = iter(cells), {}
        ended = distributed.as_completed(loop=client.loop)

        def submit(number: int) -> None:
            for cell in islice(waiting, number):
                future = client.submit(_execute, payload, cell, timeout, pure=False)
                running[future] = cell
                ended.add(future)

        submit(_IN_FLIGHT)
        for future in ended:
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = CRASHED
            except Exception as error:  # Not the trial's fault: those come back as rows.
                raise OSError(f"the cluster failed: {error!r}; the same command resumes") from error
            yield running.pop(future), outcome
            submit(1)


@lru_cache(maxsize=1)
def _load(payload: bytes) -> Task:
    return cloudpickle.loads(payload)


def _execute(payload: bytes, cell: Cell, timeout: float) -> Outcome:
    task = _load(payload)
    if timeout == math.inf:
        return task(cell)
    # A Dask worker cannot stop a task, so a trial that overruns is left to end by itself.
    outcomes: list[Outcome] = []
    thread = threading.Thread(target=lambda: outcomes.append(task(cell)), daemon=True)
    thread.start()
    thread.join(timeout)
    return outcomes[0] if outcomes else timed_out(timeout)
