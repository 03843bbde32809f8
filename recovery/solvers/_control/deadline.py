"""The time left for a solve."""

import math
import time

from recovery._arrays.inputs import as_real
from recovery._arrays.timings import GRACE


class Deadline:
    """A moment on the monotonic clock, `seconds` from now; None means never."""

    def __init__(self, seconds: float | None) -> None:
        limit = math.inf if seconds is None else as_real(seconds, "time_limit")
        if limit < 0:
            raise ValueError(f"time_limit must be at least 0 seconds, got {limit:g}")
        self._end = time.perf_counter() + limit

    def postpone(self, seconds: float) -> None:
        """Move the moment, for work that a process does only once."""
        self._end += seconds

    def remaining(self) -> float:
        """Return the seconds left, at least zero."""
        return max(self._end - time.perf_counter(), 0.0)

    def allows(self, seconds: float) -> bool:
        """Say whether a step of about this length would end by the deadline, or soon after."""
        return seconds <= self.remaining() + GRACE

    def passed(self) -> bool:
        """Say whether time has run out."""
        return time.perf_counter() >= self._end
