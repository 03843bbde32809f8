"""The ends of a path with a transform: where Dx = 0, and the closest fit."""

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.statement import Problem, Setup
from recovery.solvers._native.choice.transformed import Course
from recovery.solvers._native.transformed.null_space import null_images
from recovery.solvers._native.transformed.spectra import Gram
from recovery.solvers._native.transformed.splitting.samples import Samples
from recovery.solvers._run.transformed.mending import Mender


def flat_columns(setup: Setup) -> Array | None:
    """Return A times a basis of the signals of norm 0, if one is known."""
    gram = Gram.of(setup)
    if (Z := gram.null_basis) is None or not gram.is_whole:
        return None
    return null_images(setup, Z) if Z.size else np.zeros((setup.A.shape[0], 0))


def fit_by_samples(problem: Problem) -> Array | None:
    """Return the closest fit, if A takes complex samples of a real x that has no walls.

    Two samples at most see each coefficient, with gains of one size, so it is the same for all p.
    """
    setup, known = problem.setup, getattr(problem.setup.A, "structure", None)
    is_open = setup.domain.is_cone and not (setup.domain.nonneg or setup.domain.is_complex)
    if not (known and known.filter is None and setup.is_complex and is_open):
        return None
    return Samples(setup, known).fit(problem.y)


def least_penalty(problem: Problem, dual: Array) -> float:
    """Return a penalty at which Dx = 0, given the lasso's λ there.

    Any u with Dᴴu = Aᴴλ gives one. The shortest gives the least if the rows of D are independent,
    and otherwise one that is a little larger.
    """
    course = Course(problem.setup, "native")
    assert course.setup.transform
    mender = Mender(Problem(course.setup, problem.y, problem.misfit), course.factorises, bool)
    return course.setup.transform.dual_norm(mender.shortest(dual))
