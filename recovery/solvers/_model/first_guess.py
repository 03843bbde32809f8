"""A good support to start from, so that bounds prune from the first node on."""

from itertools import islice

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery.decoders._cosamp import cosamp_steps
from recovery.decoders._medians import by_columns, median_steps
from recovery.decoders._system import System
from recovery.decoders._thresholding import htp_steps
from recovery.models import Model
from recovery.models._protocol import whole_support
from recovery.solvers._model.cover import is_sparse
from recovery.solvers._model.ledger import Ledger

_STEPS = 8


def guess(ledger: Ledger, model: Model) -> None:
    """Run the greedy decoders for a few steps each, and fit the best support of each exactly."""
    system = System(ledger.A, ledger.y)
    methods = [htp_steps(system, model), cosamp_steps(system, model)]
    if is_sparse(ledger.A):
        methods.append(median_steps(System(by_columns(ledger.A), ledger.y), model))
    for steps in methods:
        if ledger.cutoff <= 0 or ledger.deadline.passed():
            return
        x, _ = min(islice(steps, _STEPS), key=lambda step: lp_norm(step[1], ledger.p))
        ledger.fit(whole_support(model, np.abs(x)))
