"""Callbacks, and the line of progress."""

import math
import sys

import numpy as np
import pytest
from support.bank import norm
from support.checks import assert_bound, planted

from recovery import RecoveryError, recover, recover_many


@pytest.mark.parametrize("solver", ["native", "matrix_free"])
def test_a_callback_sees_the_users_units(solver):
    A, y, eps = planted(p=1)
    A, y, eps, seen = 1e3 * A, 7 * y, 7 * eps, []
    # A true value that is not True must not stop the solve.
    result = recover(A, y, p=1, eps=eps, solver=solver, callback=lambda s: seen.append(s) or 5)
    assert len(seen) > 3
    for state in seen:
        assert state.objective == pytest.approx(np.abs(state.x).sum())
        assert state.residual == pytest.approx(norm(A @ state.x - y, 1))
        assert state.lower_bound <= result.objective * (1 + 2e-6)
    for name in ("iterations", "products", "seconds", "lower_bound"):
        assert np.diff([getattr(state, name) for state in seen]).min() >= 0
    assert seen[-1].products < result.products


def by_raising(_):
    raise StopIteration


@pytest.mark.parametrize("solver", ["auto", "matrix_free"])
@pytest.mark.parametrize("callback", [lambda state: state.iterations >= 1, by_raising])
def test_a_callback_can_stop_the_solve(solver, callback):
    A, y, eps = planted(p=1)
    with pytest.raises(RecoveryError, match="limit: the callback stopped") as caught:
        recover(A, y, p=1, eps=eps, solver=solver, callback=callback)
    assert caught.value.result.solver == "native"
    assert_bound(caught.value.result, A, y, 1, eps)


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        recover(*planted()[:2], callback=lambda _: 1 / 0)


def test_a_callback_learns_the_column():
    A, y, eps = planted()
    seen = []
    recover_many(A, np.outer(y, range(1, 6)), eps=eps, callback=lambda s: seen.append(s.index))
    assert list(dict.fromkeys(seen)) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_progress_shows_on_a_terminal(monkeypatch, capsys, terminal, progress, shown):
    A, y, eps = planted(p=1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr("recovery.solvers._control.monitor._QUIET_SECONDS", math.inf)
    recover(A, y, p=1, eps=eps, progress=progress)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("recovery.solvers._control.monitor._QUIET_SECONDS", 0)
    recover(A, y, p=1, eps=eps, progress=progress)
    assert ("steps" in capsys.readouterr().err) == shown
    recover_many(A, np.outer(y, range(1, 6)), eps=eps, progress=progress)
    assert ("/5" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    "options", [{"callback": 3}, {"progress": "no"}, {"workers": 0}, {"workers": 1.5}]
)
def test_bad_options(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        recover(*planted()[:2], **options)
