"""Depth-first branch and bound over the units of a model, a batch of nodes at a time.

A node marks each unit as chosen, barred or free, and stands for all supports that agree. Three
bounds prune it: the rows that its supports cannot all cover; the fit on every column that it
allows, once those are fewer than the rows; and, for a single support, the ledger's dual bounds.
"""

import numpy as np

from recovery._arrays.blocks import BLOCK_ENTRIES
from recovery._arrays.types import Array
from recovery.models import Model
from recovery.models._protocol import batches
from recovery.models._structure import Structure, structure_of
from recovery.models._tree_projection import subtree_tables
from recovery.solvers._model.cover import Cover, is_sparse
from recovery.solvers._model.ledger import Ledger

_CHOSEN, _FREE, _BARRED = 1, 0, -1


def branch_and_bound(ledger: Ledger, model: Model) -> None:
    """Rule out or solve every support, or record bounds for the rest when time runs out."""
    structure = structure_of(model)
    if structure is not None:
        _Search(ledger, structure).run()
        return
    # A user's model offers no way to branch, so each support gets the dual bounds.
    for supports in batches(model.supports(), ledger.batch_size(model.k)):
        if ledger.cutoff <= 0 or ledger.deadline.passed():
            ledger.record(0.0)
            return
        ledger.nodes += len(supports)
        ledger.examine(supports, np.zeros(len(supports)))


class _Search:
    def __init__(self, ledger: Ledger, structure: Structure) -> None:
        self._ledger, self._structure = ledger, structure
        self._cover = Cover(ledger, structure) if is_sparse(ledger.A) else None
        width = max(structure.units, len(ledger.y) if self._cover else 0)
        self._batch = max(BLOCK_ENTRIES // (16 * width), 1)
        self._tried = self._pruned = 0
        # Ties go to the best fit's largest units, whose loss raises a bound most.
        worth = np.abs(ledger.y.conj() @ ledger.A) * 1e-3
        worth[ledger.support] += np.abs(ledger.z)
        runs = worth[structure.fixed :][: structure.units * structure.size]
        self._worth = runs.reshape(structure.units, -1).sum(axis=1) / (worth.max() or 1.0)

    def run(self) -> None:
        ledger = self._ledger
        stack = [(np.full((1, self._structure.units), _FREE, np.int8), np.zeros(1))]
        while stack and ledger.cutoff > 0 and not ledger.deadline.passed():
            stack += self._expand(*self._pop(stack))
        for _, bounds in stack:
            ledger.record(bounds)

    def _pop(self, stack: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        taken = [stack.pop()]
        while stack and sum(len(b) for _, b in taken) + len(stack[-1][1]) <= self._batch:
            taken.append(stack.pop())
        states, bounds = (np.concatenate(parts) for parts in zip(*taken, strict=True))
        return states, bounds

    def _expand(self, states: Array, bounds: Array) -> list[tuple[Array, Array]]:
        """Bound some nodes, settle the single supports, and return the children of the rest."""
        ledger, structure = self._ledger, self._structure
        ledger.nodes += len(states)
        chosen = states == _CHOSEN
        wanted = structure.quota - chosen.sum(axis=1)
        uncovered, gains = np.zeros(len(states)), np.zeros(states.shape)
        if self._cover:
            uncovered, gains = self._cover.weigh(chosen)
            gains *= states == _FREE
        reach, merit = (self._in_tree if structure.is_tree else self._freely)(states, wanted, gains)
        if self._cover:
            bounds = np.maximum(bounds, self._cover.bounds(uncovered - np.maximum(reach, 0)))
        bounds = np.where(reach < 0, np.inf, bounds)
        bounds = self._by_relaxation(states, wanted, bounds)

        still = ledger.sift(bounds)
        if (leaves := still & (wanted == 0)).any():
            units = np.nonzero(chosen[leaves])[1].reshape(-1, structure.quota)
            ledger.examine(structure.coordinates(units), bounds[leaves])
        inner = still & (wanted > 0)
        if not inner.any():
            return []
        barring, taking, unit = states[inner], states[inner], merit[inner].argmax(axis=1)
        barring[np.arange(len(unit)), unit] = _BARRED
        taking[np.arange(len(unit)), unit] = _CHOSEN
        return [(barring, bounds[inner]), (taking, bounds[inner])]

    def _freely(self, states: Array, wanted: Array, gains: Array) -> tuple[Array, Array]:
        """Return the most that the wanted units can cover, or −1, and each unit's merit."""
        free = states == _FREE
        reach = np.zeros(len(states))
        if self._cover:
            quota = self._structure.quota
            top = np.sort(np.partition(gains, -quota, axis=1)[:, -quota:], axis=1)[:, ::-1]
            reach = (top * (np.arange(quota) < wanted[:, None])).sum(axis=1)
        merit = np.where(free, gains + 1e-9 * self._worth, -np.inf)
        return np.where(free.sum(axis=1) >= wanted, reach, -1.0), merit

    def _in_tree(self, states: Array, wanted: Array, gains: Array) -> tuple[Array, Array]:
        """The same for subtrees. Only a child of a chosen unit has any merit."""
        quota, count = self._structure.quota, states.shape[1]
        total = gains.sum(axis=1)
        # Leaving out a chosen unit costs more than leaving out all the free ones.
        costs = np.where(states == _CHOSEN, 2 * total[:, None] + 1, gains)
        left = subtree_tables(costs.T.copy(), quota, np.add, (states == _BARRED).T)[0][quota, 0]
        reach = np.where(left <= 1.5 * total + 0.5, np.maximum(total - left, 0), -1.0)
        attached = np.ones(states.shape, bool)
        attached[:, 1:] = states[:, (np.arange(1, count) - 1) // 2] == _CHOSEN
        return reach, np.where(attached & (states == _FREE), gains + 1e-9 * self._worth, -np.inf)

    def _by_relaxation(self, states: Array, wanted: Array, bounds: Array) -> Array:
        """Fit on all the columns that a node allows, for as long as that prunes often enough."""
        ledger, structure = self._ledger, self._structure
        if self._tried > 100 + 10 * self._pruned + ledger.nodes // 200:
            return bounds
        allowed = self._allowed(states, wanted)
        counts = allowed.sum(axis=1)
        few = counts * structure.size + structure.fixed <= 0.9 * len(ledger.y)
        worthwhile = (
            few & (wanted >= 2) & (counts >= structure.quota + 2) & (bounds < ledger.cutoff)
        )
        for count in np.unique(counts[worthwhile]):
            nodes = np.flatnonzero(worthwhile & (counts == count))
            columns = structure.coordinates(np.nonzero(allowed[nodes])[1].reshape(-1, count))
            bounds[nodes] = np.maximum(bounds[nodes], ledger.span_bounds(columns))
        self._tried += int(worthwhile.sum())
        self._pruned += int((bounds[worthwhile] >= ledger.cutoff).sum())
        return bounds

    def _allowed(self, states: Array, wanted: Array) -> Array:
        if not self._structure.is_tree:
            return states != _BARRED
        # The number of free units on the path to each unit, or inf past a barred one.
        steps = np.where(states == _BARRED, np.inf, states == _FREE)
        for level in range(1, states.shape[1].bit_length()):
            units = np.arange(2**level - 1, min(2 ** (level + 1) - 1, states.shape[1]))
            steps[:, units] += steps[:, (units - 1) // 2]
        return steps <= wanted[:, None]
