"""The benchmark's problems. `case` draws any of them by name and seed."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, io, linalg, sparse

import matrices
from benchmarks.checks import Instance
from recovery import Result, recover, recover_many, recover_path


def data_folder() -> Path:
    """Return the folder of public data, which the variable LP_RECOVERY_DATA may name."""
    if not (named := os.environ.get("LP_RECOVERY_DATA")):
        return Path(__file__).resolve().parents[3] / "shared" / "data"
    if not (folder := Path(named).expanduser()).is_dir():
        sys.exit(f"LP_RECOVERY_DATA is {named!r}, which is no folder: correct or unset it")
    return folder


DATA = data_folder()
FAMILIES = ("gaussian", "binary", "compressible")
"""Those that are compared with cvxpy's solvers."""
PATHS = {"path": "gaussian", "blur path": "blur"}
_BLUR_WIDTH, _BLUR_REACH = 4, 24


def _binary(m: int, n: int, rng: np.random.Generator) -> Any:
    return matrices.random_binary(m, n, 8, p=2, rng=rng)


def _correlated(m: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """Gaussian columns, each correlated 0.9 with the one before."""
    A = matrices.gaussian(m, n, rng=rng)
    for j in range(1, n):
        A[:, j] = 0.9 * A[:, j - 1] + np.sqrt(1 - 0.9**2) * A[:, j]
    return A


def _bell(offsets: np.ndarray) -> np.ndarray:
    """A Gaussian of ℓ2 norm 1."""
    return np.exp(-0.5 * (offsets / _BLUR_WIDTH) ** 2) / np.sqrt(_BLUR_WIDTH * np.sqrt(np.pi))


def _blur(m: int, n: int, rng: np.random.Generator) -> np.ndarray:
    column = _bell(np.arange(n))
    # Products of its far tail would be subnormal, and would time the processor's slow path.
    return linalg.toeplitz(np.where(column > 1e-100, column, 0.0))


def _banded(m: int, n: int, rng: np.random.Generator) -> Any:
    reach = min(_BLUR_REACH, n - 1)
    offsets = np.arange(-reach, reach + 1)
    return sparse.diags_array(list(_bell(offsets)), offsets=offsets, shape=(m, n), format="csc")


SINGLES: dict[str, tuple[Callable[..., Any], int, int, int]] = {
    "tiny": (matrices.gaussian, 16, 64, 2),
    "gaussian": (matrices.gaussian, 256, 1024, 24),
    "compressible": (matrices.gaussian, 256, 1024, 70),
    "binary": (_binary, 1000, 5000, 60),
    "dense": (matrices.gaussian, 2000, 10_000, 200),
    "correlated": (_correlated, 500, 2000, 40),
    "blur": (_blur, 1000, 1000, 30),
    "tall": (matrices.gaussian, 5000, 200, 20),
    "banded": (_banded, 1000, 1000, 30),
    "long banded": (_banded, 20_000, 20_000, 600),
    "longest banded": (_banded, 200_000, 200_000, 6000),
    "large binary": (_binary, 5000, 20_000, 1250),
}
"""The matrix, its rows and columns, and the nonzeros of x."""
NAMES = (*SINGLES, *PATHS, "patches", "camera")


@dataclass(frozen=True)
class Case:
    """The arguments of one call: one problem, a path of eps, or a column of y for each eps."""

    A: Any
    y: np.ndarray
    p: float
    eps: Any

    @property
    def is_path(self) -> bool:
        """Whether one y has several eps."""
        return self.y.ndim == 1 and np.ndim(self.eps) == 1

    def instances(self) -> list[Instance]:
        """Return its problems one by one."""
        radii = np.atleast_1d(self.eps)
        columns = self.y.T if self.y.ndim == 2 else [self.y] * len(radii)
        return [Instance(self.A, y, self.p, eps) for y, eps in zip(columns, radii, strict=True)]

    def solve(self, **options: Any) -> list[Result]:
        """Make the call, and return a result for each problem."""
        if isinstance(self.eps, float):
            return [recover(self.A, self.y, p=self.p, eps=self.eps, **options)]
        entry = recover_path if self.y.ndim == 1 else recover_many
        return entry(self.A, self.y, p=self.p, eps=self.eps, **options)


def case(name: str, p: float = 2, seed: int = 0, shrink: int = 1, data: Path = DATA) -> Case:
    """Draw one of `NAMES`. "camera" is read from the folder `data`, and has no seed."""
    if name == "camera":
        return _camera(data / "camera", p, shrink)
    if name == "patches":
        return _patches(p, seed, max(500 // shrink, 1))
    one = draw(PATHS.get(name, name), p, seed, shrink)
    if name in PATHS:
        return Case(one.A, one.y, p, np.geomspace(0.95 * np.linalg.norm(one.y, p), one.eps, 100))
    return Case(one.A, one.y, one.p, one.eps)


def draw(family: str, p: float | None, seed: int, shrink: int = 1) -> Instance:
    """Draw one of `SINGLES`; p=None means no noise and eps = 0. `shrink` divides every size."""
    rng = np.random.default_rng(seed)
    matrix, *sizes = SINGLES[family]
    m, n, k = sizes if family == "tiny" else (max(size // shrink, 1) for size in sizes)
    A, x, level = matrix(m, n, rng=rng), _spikes(n, k, rng), 0.02
    if family == "compressible":
        tail = np.where(x == 0, rng.standard_normal(n), 0.0)
        x += 0.02 * np.linalg.norm(x) / np.linalg.norm(tail) * tail
        level = 0.001
    return _measure(A, x, p, level, rng)


def draw_large(family: str, p: float, seed: int, n: int) -> Instance:
    """Draw a "dct" or a "binary" problem, in the proportions of those with 2²⁰ and 10⁵ columns."""
    rng = np.random.default_rng(seed)
    if family == "dct":
        A, k = matrices.partial_dct(n // 8, n, rng=rng), 8000 * n // 2**20
    else:
        A, k = _binary(n // 10, n, rng), 300 * n // 10**5
    return _measure(A, _spikes(n, k, rng), p, 0.02, rng)


def _patches(p: float, seed: int, count: int) -> Case:
    rng = np.random.default_rng(seed)
    A = matrices.gaussian(64, 256, rng=rng)
    each = [_measure(A, _spikes(256, 6, rng), p, 0.05, rng) for _ in range(count)]
    return Case(A, np.column_stack([one.y for one in each]), p, np.array([one.eps for one in each]))


def _camera(folder: Path, p: float, shrink: int) -> Case:
    """The blocks of a real compressive camera, in the DCT basis."""
    phi = io.loadmat(folder / "phi_0_10_1089.mat")["phi"]
    A = fft.dctn(phi.reshape(-1, 33, 33), axes=(1, 2), norm="ortho").reshape(phi.shape)
    Y = io.loadmat(folder / "cameraman_cs_meas_0_10.mat")["cs_meas_0_10"].T[:, ::shrink]
    return Case(A, Y, p, 0.02 * np.linalg.norm(Y, p, axis=0))


def _spikes(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    x = np.zeros(n)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    return x


def _measure(
    A: Any, x: np.ndarray, p: float | None, level: float, rng: np.random.Generator
) -> Instance:
    clean = A @ x
    if p is None:
        return Instance(A, clean, 2, 0.0)
    noise, eps = rng.standard_normal(len(clean)), level * float(np.linalg.norm(clean, p))
    return Instance(A, clean + eps / np.linalg.norm(noise, p) * noise, p, eps)
