"""What every peer hands back."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Answer:
    """A solver's point, and what its own call cost."""

    x: Any
    seconds: float
    cpu_seconds: float
    stopped: bool = False
    """Whether it met its time limit."""


Run = Callable[[], Answer]
"""A solve whose inputs are built already. Each call starts afresh."""


def timed(call: Callable[[], Any]) -> Answer:
    """Make a call, and return its value as x."""
    cpu, start = time.process_time(), time.perf_counter()
    x = call()
    return Answer(x, time.perf_counter() - start, time.process_time() - cpu)
