"""How much memory reading a file may take."""

import psutil

from matrices._checks import _memory


def room() -> int:
    """Return the machine's memory in bytes, or less under a cap such as `ulimit -v`."""
    limits = [_memory()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        cap, _ = process.rlimit(psutil.RLIMIT_AS)
        if cap != psutil.RLIM_INFINITY:
            limits.append(max(cap - process.memory_info().vms, 0))
    return min(limits)
