"""Time the default path beside its peers, on the same problems, and check every answer.

It prints Markdown tables. Run nothing else meanwhile.
"""

import argparse
import platform
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from benchmarks import (
    banded,
    choosing,
    coherent,
    first,
    imaging,
    imaging_growth,
    joint,
    l1,
    large,
    many,
    models,
    mri,
    problems,
    proofs,
    reading,
    restoring,
    strongest,
    trend,
    workers,
)
from benchmarks.race import Terms
from loky import cpu_count

PACKAGES = ["lp-recovery", "numpy", "scipy", "cvxpy", "ecos", "clarabel", "highspy", "scs", "spgl1"]
PACKAGES += ["numba", "spams-bin", "celer", "ortools", "pylops", "pyproximal", "sigpy"]
PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "spams": lambda given: strongest.run_spams(_terms(given)),
    "celer": lambda given: strongest.run_celer(_terms(given)),
    "highs": lambda given: strongest.run_highs(_terms(given)),
    "banded": lambda given: banded.run(_terms(given)),
    "imaging": lambda given: imaging.run(_terms(given)),
    "mri": lambda given: mri.run(_terms(given)),
    "imaging_p": lambda given: imaging.run_exponents(_terms(given)),
    "imaging_growth": lambda given: imaging_growth.run(_terms(given)),
    "restoring": lambda given: restoring.run(given.shrink),
    "trend": lambda given: trend.run(_terms(given)),
    "first": lambda given: first.run(given.seeds),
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


def _terms(given: argparse.Namespace) -> Terms:
    cores = 1 if given.cpu else cpu_count()
    cases = given.case or problems.NAMES
    return Terms(
        given.seeds, given.cap, given.shrink, cores, given.cpu, cases, given.data, given.search
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="problems of each kind (default 3)")
    parser.add_argument(
        "--cap",
        type=float,
        default=10,
        help="seconds a peer gets (default 10); more on large problems",
    )
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes, for a quick trial")
    parser.add_argument("--only", choices=PARTS, action="append", help="run only these parts")
    parser.add_argument(
        "--data",
        type=Path,
        default=problems.DATA,
        help="the folder that holds the public problems camera/, mri/, sparco/ and usgs/ "
        "(default: the variable LP_RECOVERY_DATA)",
    )
    strong = parser.add_argument_group("for the parts spams, celer, highs and banded")
    strong.add_argument("--case", choices=problems.NAMES, action="append", help="run only these")
    images = parser.add_argument_group("for those, and for imaging*, mri and trend")
    images.add_argument(
        "--cpu", action="store_true", help="compare CPU time on one thread, for a busy machine"
    )
    images.add_argument(
        "--search", action="store_true", help="in imaging and mri, tune each peer's steps afresh"
    )
    arguments = parser.parse_args()

    versions = {
        item.name.lower().replace("_", "-"): item.version for item in metadata.distributions()
    }
    print(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {versions[name]}" for name in PACKAGES if name in versions), "\n")
    for name in arguments.only or PARTS:
        PARTS[name](arguments)
        print()


if __name__ == "__main__":
    main()
