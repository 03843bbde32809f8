"""The two columns of a matrix that are most nearly parallel."""

from typing import NamedTuple

import numpy as np

from recovery._arrays.blocks import divide_columns, gram_blocks
from recovery._arrays.norms import column_norms
from recovery._arrays.types import Array


class Pair(NamedTuple):
    """Two columns, the modulus of their cosine, and the weights that make them nearly cancel."""

    columns: Array
    cosine: float
    weights: Array


def closest_pair(M: Array) -> Pair:
    """Return the pair with the largest cosine. A zero column is parallel to none."""
    lengths = column_norms(M)
    unit, record, (i, j) = divide_columns(M, lengths), -1.0, (0, 0)
    for columns, cosines in gram_blocks(unit, unit):
        if cosines.max() > record:
            row, j = divmod(int(cosines.argmax()), cosines.shape[1])
            record, i = float(cosines.max()), columns[row]
    weights = np.array([np.vdot(unit[:, i], unit[:, j]) * lengths[j], -lengths[i]])
    return Pair(np.array([i, j]), record, weights)
