"""Total variation on the phantom and the photograph, beside PyLops, PyProximal and sigpy."""

from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import hindsight, image_peers
from benchmarks.hindsight import ACCURACY, Peer, confirm, median_seconds
from benchmarks.images import NOISES, Sampled, phantom, photograph
from benchmarks.race import Terms
from benchmarks.table import exponent, print_head, print_row, rounded

_FINE = 1e-4
_SIGPY = Peer("sigpy", "primal-dual", image_peers.sigpy_primal_dual)
_PRIMAL_DUAL = Peer("PyProximal", "primal-dual", image_peers.pyproximal_primal_dual)
_STOCK = Peer("PyProximal", "primal-dual, its own operators", image_peers.pyproximal_stock)
_ADAPTIVE = Peer("PyProximal", "adaptive primal-dual", image_peers.pyproximal_adaptive)
_LINEARISED = Peer("PyProximal", "linearised ADMM", image_peers.pyproximal_linearised)
_ADMM = Peer("PyProximal", "ADMM with CGLS", image_peers.pyproximal_admm)
_DOUGLAS = Peer(
    "PyProximal", "Douglas–Rachford, lent a DCT solve", image_peers.pyproximal_douglas_rachford
)
_BREGMAN = Peer("PyLops", "split Bregman", image_peers.pylops_split_bregman)

PEERS = {
    ("phantom", True): [
        *(peer.at(tau=0.002, boldness=1.3) for peer in (_SIGPY, _PRIMAL_DUAL, _STOCK, _LINEARISED)),
        _ADAPTIVE.at(tau=0.01, balance=100),
        _ADMM.at(threshold=0.05, inner=6, penalty=0.01),
        _DOUGLAS.at(threshold=0.03, scale=0.7, relaxation=1.8),
    ],
    ("phantom", False): [_BREGMAN.at(threshold=0.05, inner=6, penalty=0.015)],
    ("photograph", True): [
        *(peer.at(tau=0.005, boldness=1.4) for peer in (_SIGPY, _PRIMAL_DUAL, _STOCK, _LINEARISED)),
        _ADAPTIVE.at(tau=0.01, balance=100),
        _ADMM.at(threshold=0.02, inner=2),
        _DOUGLAS.at(threshold=0.02, scale=1, relaxation=1.8),
    ],
    ("photograph", False): [_BREGMAN.at(threshold=0.015, inner=2)],
}
"""By image, and by whether the norm is isotropic. `--search` found these settings."""


def run(terms: Terms) -> None:
    """Print what we reach at a tolerance of 1e-4, and then the races at 1e-3."""
    images = {"phantom": phantom(256 // terms.shrink), "photograph": _photograph(2, terms)}
    with threadpool_limits(1):
        print_head(["image", "seconds at 1e-4", "steps", "gap", "zero-filled", "recovered"])
        for name, problem in images.items():
            print_row([name, *_quality(problem, terms)])
        print()
        present = hindsight.installed([peer for peers in PEERS.values() for peer in peers])
        print_head(["image", *hindsight.HEADS])
        for (name, isotropic), peers in PEERS.items():
            problem, optimum = _reference(replace(images[name], isotropic=isotropic))
            peers = [peer for peer in peers if peer in present]
            for cells in hindsight.race(problem, optimum, peers, terms):
                print_row([name + ", anisotropic" * (not isotropic), *cells])


def run_exponents(terms: Terms) -> None:
    """Print our time on the photograph at each p, with the noise that suits it."""
    problems = [_photograph(p, terms) for p in NOISES]
    with threadpool_limits(1):
        results = [confirm(problem, problem.solve(ACCURACY), ACCURACY) for problem in problems]
        times = median_seconds([partial(problem.solve, ACCURACY) for problem in problems], terms)
    print_head(["noise", "p", "steps", "seconds at 1e-3", "× p = 2", "dB"])
    for problem, result, seconds in zip(problems, results, times, strict=True):
        cells = [NOISES[problem.p], exponent(problem.p), str(result.iterations), f"{seconds:.3g}"]
        print_row([*cells, rounded(seconds / times[0]), f"{problem.psnr(result.x):.1f}"])


def _photograph(p: float, terms: Terms) -> Sampled:
    return photograph(NOISES[p], p, 512 // terms.shrink)


def _quality(problem: Sampled, terms: Terms) -> list[str]:
    result = confirm(problem, problem.solve(_FINE), _FINE)
    [seconds] = median_seconds([partial(problem.solve, _FINE)], terms)
    scores = [
        f"{problem.psnr(x):.1f} dB" if problem.eps else f"error {problem.error(x):.1e}"
        for x in (problem.zero_filled, result.x)
    ]
    return [f"{seconds:.3g}", str(result.iterations), f"{result.gap:.1e}", *scores]


def _reference(problem: Sampled) -> tuple[Sampled, float]:
    """Return the problem with its matching penalty, eps/‖λ‖₂, and a value for its optimum."""
    result = hindsight.reference(problem)
    return replace(
        problem, penalty=problem.eps / float(np.linalg.norm(result.dual))
    ), result.objective
