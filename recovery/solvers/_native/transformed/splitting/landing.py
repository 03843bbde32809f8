"""Move an iterate into the box and the ball, by about the least that will do."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.misfit import Ball
from recovery.solvers._native.transformed.splitting.excess import Excess
from recovery.solvers._native.transformed.splitting.frame import Frame
from recovery.solvers._native.transformed.splitting.guess import Guess
from recovery.solvers._native.transformed.splitting.iteration import Iteration
from recovery.solvers._native.transformed.splitting.vectors import in_precision, inner, length

_MOST_STEPS = 10
_FINEST_INSET = 3e-6
"""Single precision cannot land within a smaller share of eps."""


class Primal(NamedTuple):
    """An x, measured."""

    x: Array
    objective: float
    residual: float


def landed(frame: Frame, iteration: Iteration, guess: Guess, inside: float) -> Primal:
    """Aim at a residual of `inside`, and stop half way from there to eps."""
    misfit, samples = frame.misfit, frame.geometry.samples
    radius = (inside + misfit.eps) / 2 if isinstance(misfit, Ball) else math.inf
    is_fine = samples and not radius - inside > _FINEST_INSET * radius and radius < math.inf
    if guess.residual <= radius and not (frame.box or is_fine):
        return Primal(guess.x, misfit.value(guess.norm, guess.residual), guess.residual)
    real = np.float64 if is_fine else iteration.real
    x, y = in_precision(guess.x, real), in_precision(frame.y, real)
    # An exact fit takes one step with samples, and is otherwise the keeper's work.
    most = _MOST_STEPS if radius else bool(samples)
    move = partial(_towards_fit, frame) if samples else partial(_to_plane, frame, iteration)
    for count in range(most + 1):
        x = in_precision(frame.box.clip(x), real) if frame.box else x
        residual = length(r := y - frame.sensing.image_of(x), frame.p)
        if residual <= radius + frame.rounding or count == most:
            break
        x = x + move(r, inside)
    norm = sum(block.value(block.forward(x)) for block in frame.blocks)
    return Primal(x, misfit.value(norm, residual), residual)


def _to_plane(frame: Frame, iteration: Iteration, r: Array, inside: float) -> Array:
    """Return the shortest step, in the method's metric, to a plane that the ball lies behind."""
    excess = Excess(Ball(frame.p, inside), len(r))(r)
    pull = frame.sensing.gradient(None, excess)
    step = pull * iteration.inverse
    step *= -inner(excess, excess) / (inner(pull * frame.basis.multiplicity, step) or 1.0)
    return frame.basis.synthesise(step)


def _towards_fit(frame: Frame, r: Array, inside: float) -> Array:
    """Move each sampled coefficient a share of the way to its own best fit.

    The p-th power of the residual is convex along each way, so its chords give safe shares.
    """
    samples, p = frame.geometry.samples, frame.p
    assert samples
    way = samples.in_range(r)
    if p == 1 and inside:  # Between two samples of one coefficient, every point fits as well.
        apart = r - way
        share = (way * apart.conj()).real / np.maximum(np.abs(apart) ** 2, np.finfo(r.dtype).tiny)
        way -= share.clip(-1, 1) * apart
    if not inside or (p < math.inf and inside <= frame.least_residual + frame.rounding):
        return samples.fit(way)
    now, least = np.abs(r) / inside, np.abs(r - way) / inside
    if p == math.inf:
        shares = ((now - 1) / np.maximum(now - least, 1e-30)).clip(0, 1)
        return samples.fit(way * np.maximum(shares, samples.twins(shares)))
    gains, steepest = now**p - least**p, now ** (p - 1) * np.abs(way) / inside
    shares = (gains + samples.twins(gains)) / np.maximum(steepest + samples.twins(steepest), 1e-30)
    shares *= (float((now**p).sum(dtype=float)) - 1) / max(inner(shares, gains), 1e-30)
    return samples.fit(way * shares.clip(0, 1))
