"""Time the default path beside its peers, on the same problems, and check every answer.

It prints Markdown tables. Run nothing else meanwhile.
"""

import argparse
import os
import platform
from importlib import metadata

from benchmarks import l1, models, workers

PACKAGES = ("lp-recovery", "numpy", "scipy", "cvxpy", "ecos", "clarabel", "highspy", "scs", "spgl1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="problems of each kind (default 3)")
    parser.add_argument(
        "--cap", type=float, default=10, help="most seconds a peer gets (default 10)"
    )
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes, for a quick trial")
    parser.add_argument("--only", choices=["l1", "models", "workers"], help="run one part")
    arguments = parser.parse_args()

    versions = {item.name.lower(): item.version for item in metadata.distributions()}
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {versions[name]}" for name in PACKAGES if name in versions), "\n")
    if arguments.only in (None, "l1"):
        l1.run(arguments.seeds, arguments.cap, arguments.shrink)
    if arguments.only in (None, "models"):
        models.run(arguments.seeds, arguments.shrink)
    if arguments.only in (None, "workers"):
        workers.run(arguments.seeds, arguments.shrink)


if __name__ == "__main__":
    main()
