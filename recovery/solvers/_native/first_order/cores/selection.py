"""Which rows and columns are in doubt, and so make up the next core."""

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native.first_order.cores.core import Core
from recovery.solvers._native.first_order.cores.survey import Survey

_DRIFT_SHARE, _WIDEST_MARGIN = 0.5, 0.5
"""A margin is this share of the last round's typical change. For columns it has a limit."""
_COLUMN_MEMORY, _ROW_MEMORY = 0.6, 0.4
"""It also keeps this share of the last margin, as one quiet round proves little."""
_NEWCOMERS, _FEWEST_NEWCOMERS = 0.4, 12
"""Beside the support, a core takes as many columns again, or this share of the number of rows."""
_RETREAT = 0.5
"""A core that lacks columns inflates λ, so λ is divided by this power of its largest score."""
_REACH = 2.0
"""Correcting λ moves a column's score by at most about this multiple of the worst violation."""
_PROGRESS = 0.5
"""A rough round has made progress if it cuts the least error so far to this share."""


class Selection:
    """Takes what has less slack than a margin, which falls as the point settles.

    Dropping what the next round needs again can go on for ever. So until a round makes progress,
    whatever has been needed stays.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey, (m, n) = survey, survey.task.B.shape
        self._column_margin, self._row_margin, self._least_error = 1.0, 0.0, np.inf
        self._held_columns, self._held_rows = np.zeros(n, bool), np.zeros(m, bool)
        self._newcomers = max(int(_NEWCOMERS * m), _FEWEST_NEWCOMERS)

    def core(self) -> Core:
        """Return the core for the surveyed point."""
        survey = self._survey
        kept = survey.binding() | self._held_rows
        if self._row_margin:
            slack = survey.row_slack()
            self._held_rows = kept | (slack < 0)
            kept |= slack < self._row_margin
        near, chosen = self._near(self._column_margin), self._held_columns.copy()
        chosen[near] = True
        self._held_columns[near[survey.slack[near] < 0]] = True
        return Core(survey, chosen.nonzero()[0], kept, max(survey.top, 1.0) ** -_RETREAT)

    def core_of_all_rows(self) -> Core:
        """Return one with the columns that a correction of λ's violations could reach."""
        survey = self._survey
        near = self._near(_REACH * max(survey.top - 1, 0.0))
        return Core(survey, near, np.ones(len(survey.dual), bool))

    def learn(self) -> None:
        """Take note of the survey after a round."""
        survey, error = self._survey, self._survey.error
        wanted = min(_DRIFT_SHARE * survey.column_drift, _WIDEST_MARGIN)
        self._column_margin = max(wanted, _COLUMN_MEMORY * self._column_margin)
        self._row_margin = max(_DRIFT_SHARE * survey.row_drift, _ROW_MEMORY * self._row_margin)
        if error < _PROGRESS * self._least_error or not survey.is_rough:
            self._held_columns[:] = self._held_rows[:] = False
        self._least_error = min(self._least_error, error)

    def _near(self, margin: float) -> Array:
        slack, support = self._survey.slack, self._survey.support
        slack[support] = -np.inf
        near = (slack < margin).nonzero()[0]
        most = len(support) + max(len(support), self._newcomers)
        return near[slack[near].argpartition(most)[:most]] if len(near) > most else near
