"""The dynamic program for the best rooted subtree, one level of the tree at a time."""

import numpy as np

from recovery._types import Array


def best_subtree(costs: Array, k: int, combine: np.ufunc) -> Array:
    """Return the k nodes of a rooted subtree that leaves out the least cost.

    `combine` is np.add or np.maximum. Tracking the cost left out, not the cost kept, means that a
    huge entry inside the subtree cannot drown the small ones in rounding.

    A subtree of s nodes has a table of min(s, k) entries, and merging two takes the product of
    their lengths. Summed over the tree, that is O(n·k).
    """
    n = len(costs)
    depth = n.bit_length()
    # tables[d][j, i]: the least cost left under the i-th node of level d if j nodes are kept.
    tables = [np.zeros((1, 2**depth))]
    for level in reversed(range(depth)):
        left, right = tables[0][:, ::2].copy(), tables[0][:, 1::2].copy()
        own = costs[2**level - 1 : 2 ** (level + 1) - 1]
        most = max(min(2 * len(left) - 1, k - level), 0)
        table = np.full((most + 1, 2**level), np.inf)
        table[0] = combine(left[0], right[0])
        table[0, : len(own)] = combine(table[0, : len(own)], own)
        for share in range(min(len(left), most)):
            rows = table[1 + share : 1 + share + len(right)]
            np.minimum(rows, combine(left[share], right[: len(rows)]), out=rows)
        table[1:, len(own) :] = np.inf  # These nodes only pad the last level.
        tables.insert(0, table)

    taken, pending = [], [(0, 0, k)]
    while pending:
        level, i, size = pending.pop()
        if size == 0:
            continue
        taken.append(2**level - 1 + i)
        below = tables[level + 1]
        shares = np.arange(min(size, len(below)) - 1, max(size - len(below), 0) - 1, -1)
        options = combine(below[shares, 2 * i], below[size - 1 - shares, 2 * i + 1])
        share = int(shares[options.argmin()])
        pending += [(level + 1, 2 * i, share), (level + 1, 2 * i + 1, size - 1 - share)]
    return np.sort(np.array(taken, np.intp))
