"""A real scan through eight coils, beside sigpy's reconstructions."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from benchmarks import hindsight, scan, scan_peers
from benchmarks.hindsight import Peer
from benchmarks.race import Terms
from benchmarks.table import print_head, print_row

PEERS = {
    "total variation": [
        Peer("sigpy", "primal-dual", scan_peers.variation_primal_dual).at(
            tau=0.5, share=0.1, boldness=1.4
        ),
        Peer("sigpy", "ADMM", scan_peers.variation_admm).at(rho=0.2, inner=6),
    ],
    "wavelets": [
        Peer("sigpy", "FISTA", scan_peers.wavelets_fista).at(alpha=1.4),
        Peer("sigpy", "primal-dual", scan_peers.wavelets_primal_dual).at(tau=2),
        Peer("sigpy", "ADMM", scan_peers.wavelets_admm).at(rho=0.1, inner=3),
    ],
}
"""By norm. `--search` found these settings."""


def run(terms: Terms) -> None:
    """Print the race for each norm."""
    if not (folder := terms.data / "mri").is_dir():
        print(f"skipped mri: there is no folder {folder}")
        return
    present = hindsight.installed([peer for peers in PEERS.values() for peer in peers])
    print_head(["norm", *hindsight.HEADS])
    with threadpool_limits(1):
        for norm, peers in PEERS.items():
            problem = replace(scan.read(folder, terms.shrink), norm=norm)
            optimum = hindsight.reference(problem).objective
            for cells in hindsight.race(problem, optimum, peers if present else [], terms):
                print_row([norm, *cells])
