"""`recovery demo`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._recover import recover
from recovery._result import Status
from recovery.cli import _common

_MEASUREMENTS, _SPIKES = 400, 12
_SPIKE_SIZE = 10
"""In units of the measurements' root mean square."""


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "demo",
        help="recover a real ECG from corrupted measurements",
        description="Recover a real ECG from measurements with spikes, at p = 1 and at p = 2.",
        epilog="example:\n  recovery demo --out pictures\n",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo-output"),
        metavar="DIR",
        help="the folder for the figure (default demo-output)",
    )
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    import pywt.data

    import matrices
    from recovery.files._output import replacing
    from recovery.plots._demo import demo_figure

    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make the folder {arguments.out}: {error.strerror}") from error
    rng = np.random.default_rng(0)
    signal = pywt.data.ecg().astype(float)
    sensing = matrices.gaussian(_MEASUREMENTS, len(signal), rng=rng)
    basis = matrices.wavelet_basis(len(signal), "db4")
    clean, noise = sensing @ signal, np.zeros(_MEASUREMENTS)
    corrupted = rng.choice(_MEASUREMENTS, _SPIKES, replace=False)
    noise[corrupted] = _SPIKE_SIZE * np.sqrt(np.mean(clean**2)) * rng.choice([-1, 1], _SPIKES)
    print(
        f"An ECG of {len(signal)} samples, from {_MEASUREMENTS} Gaussian measurements, "
        f"{_SPIKES} of them corrupted by spikes.\n"
        '"optimal" means that x is feasible, and that a dual vector proves a gap of at most 1e-6.\n'
        "Then the true optimum lies between the lower bound and the objective."
    )

    A, estimates, certified = sensing @ basis, {}, True
    for p in (1, 2):
        eps = lp_norm(noise, p)
        result = recover(A, clean + noise, p=p, eps=eps, check=False)
        estimate = basis @ result.x
        snr = 20 * np.log10(lp_norm(signal, 2) / lp_norm(signal - estimate, 2))
        estimates[f"$p = {p}$: {snr:.1f} dB"] = estimate
        certified = certified and result.status == Status.OPTIMAL
        print(f"\np = {p}")
        _common.print_rows([*_common.certificate_rows(result, p, eps), ("SNR", f"{snr:.1f} dB")])

    path = arguments.out / "ecg.png"
    with replacing(path) as file:
        demo_figure(signal, clean + noise, corrupted, estimates).savefig(file, format="png")
    print(f"\nSaved {path}")
    return 0 if certified else 1
