"""Time the default path beside its peers, on the same problems, and check every answer.

It prints Markdown tables. Run nothing else meanwhile.
"""

import argparse
import platform
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from benchmarks import choosing, coherent, joint, l1, large, many, models, proofs, reading, workers
from loky import cpu_count

PACKAGES = ("lp-recovery", "numpy", "scipy", "cvxpy", "ecos", "clarabel", "highspy", "scs", "spgl1")
PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "l1": lambda given: l1.run(given.seeds, given.cap, given.shrink),
    "large": lambda given: large.run(given.seeds, given.shrink),
    "growth": lambda given: large.run_growth(given.seeds, given.shrink),
    "coherent": lambda given: coherent.run(given.data, given.shrink),
    "many": lambda given: many.run(given.data, given.shrink),
    "choosing": lambda given: choosing.run(given.seeds, given.shrink),
    "joint": lambda given: joint.run(given.data, given.shrink),
    "models": lambda given: models.run(given.seeds, given.shrink),
    "proofs": lambda given: proofs.run(given.shrink),
    "reading": lambda given: reading.run(given.shrink),
    "workers": lambda given: workers.run(given.seeds, given.shrink),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="problems of each kind (default 3)")
    parser.add_argument(
        "--cap", type=float, default=10, help="most seconds a peer gets (default 10)"
    )
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes, for a quick trial")
    parser.add_argument("--only", choices=PARTS, action="append", help="run only these parts")
    parser.add_argument(
        "--data",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared" / "data",
        help="the folder that holds the public problems camera/, sparco/ and usgs/",
    )
    arguments = parser.parse_args()

    versions = {item.name.lower(): item.version for item in metadata.distributions()}
    print(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {versions[name]}" for name in PACKAGES if name in versions), "\n")
    for name in arguments.only or PARTS:
        PARTS[name](arguments)
        print()


if __name__ == "__main__":
    main()
