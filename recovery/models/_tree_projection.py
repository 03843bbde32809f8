"""The dynamic program for the best rooted subtree, one level of the tree at a time."""

import numpy as np

from recovery._arrays.types import Array


def subtree_tables(
    costs: Array, k: int, combine: np.ufunc, barred: Array | None = None
) -> list[Array]:
    """Return T, where T[d][j, i] is the least cost left under node i of level d if j are kept.

    `combine` is np.add or np.maximum. Tracking the cost left out, not the cost kept, means that a
    huge entry inside the subtree cannot drown the small ones in rounding. Barred nodes cannot be
    kept. Further axes of `costs` and `barred` hold independent problems.

    A subtree of s nodes has a table of min(s, k) entries, and merging two takes the product of
    their lengths. Summed over the tree, that is O(n·k).
    """
    depth, batch = len(costs).bit_length(), costs.shape[1:]
    tables = [np.broadcast_to(0.0, (1, 2**depth, *batch))]
    for level in reversed(range(depth)):
        left, right = tables[0][:, ::2], tables[0][:, 1::2]
        nodes = slice(2**level - 1, 2 ** (level + 1) - 1)
        count = len(costs[nodes])  # The rest only pad the last level, and are never kept.
        most = max(min(2 * len(left) - 1, k - level), 0)
        table = np.full((most + 1, 2**level, *batch), np.inf)
        table[0] = combine(left[0], right[0])
        table[0, :count] = combine(table[0, :count], costs[nodes])
        for share in range(min(len(left), most)):
            rows = table[1 + share : 1 + share + len(right), :count]
            np.minimum(rows, combine(left[share, :count], right[: len(rows), :count]), out=rows)
        if barred is not None:
            table[1:, :count] += np.where(barred[nodes], np.inf, 0)
        tables.insert(0, table)
    return tables


def best_subtree(costs: Array, k: int, combine: np.ufunc) -> Array:
    """Return the k nodes of a rooted subtree that leaves out the least cost."""
    tables = subtree_tables(costs, k, combine)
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
