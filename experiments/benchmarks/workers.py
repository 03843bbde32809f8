"""What a second worker gains on a study."""

import statistics
import tempfile
import time

from recovery import studies


def run(seeds: int, shrink: int) -> None:
    """Print the time with one worker over the time with two."""
    ratios = []
    for seed in range(seeds):
        seconds, errors = [], []
        for jobs in (1, 2):
            with tempfile.TemporaryDirectory() as out:
                start = time.perf_counter()
                table = studies.phase(n=300 // shrink, seed=seed, jobs=jobs, out=out)
                seconds.append(time.perf_counter() - start)
            errors.append(table.error.tolist())
        if errors[0] != errors[1]:
            raise SystemExit(f"the results depend on the number of workers, on seed {seed}")
        ratios.append(seconds[0] / seconds[1])
    print("\n| task | median | worst |\n|---|---|---|")
    median = statistics.median(ratios)
    print(f"| two workers against one | {median:.2f}× | {min(ratios):.2f}× |")
