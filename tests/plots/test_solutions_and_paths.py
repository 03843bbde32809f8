from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from recovery import Status, lasso_path, plots, recover, recover_path

Y = np.array([1.0, -3.0, 2.0, 0.0])


def lines(ax):
    return {line.get_label(): line.get_xydata().round(4).tolist() for line in ax.lines}


def test_a_solution_beside_the_truth():
    ax = plots.figure()[1][0, 0]
    result = recover(np.eye(4), Y, p=np.inf, eps=1)
    assert plots.plot_solution(result, ax, truth=Y, names=["a", "$b_{", "c", "d"]) is ax
    assert lines(ax)["recovered"] == [[0, 0], [1, -2], [2, 1], [3, 0]]
    assert lines(ax)["true"] == [[0, 1], [1, -3], [2, 2], [3, 0]]
    FigureCanvasAgg(ax.figure).draw()


@pytest.mark.parametrize("x", [[3 - 4j, 0], [[3, -4], [0, 0]], [[3j, 4], [0, 0]]])
def test_complex_and_joint_solutions_are_drawn_by_size(x):
    assert lines(plots.plot_solution(x))["recovered"] == [[0, 5], [1, 0]]


def test_a_long_solution_keeps_its_peaks_in_few_strokes():
    x = 0.001 * np.random.default_rng(0).standard_normal(100_000)
    x[[17, 18, 99_999]] = 5, 4.9, -3
    ax = plots.plot_solution(x, names=map("f{}".format, range(100_000)))
    tips = {tuple(stem[1]) for stem in ax.collections[0].get_segments()}
    assert {(17, 5), (99_999, -3)} <= tips
    assert len(tips) <= 4000
    assert lines(ax)["recovered"] == [[17, 5], [18, 4.9], [99_999, -3]]
    assert [text.get_text() for text in ax.texts] == ["f17", "f99999"]


def test_the_pareto_curve_holds_only_certified_points():
    path = lasso_path(np.eye(2), [3.0, 4.0], penalty=[5.0, 0.0, 3.0])
    doubtful = replace(path[2], status=Status.LIMIT, norm=9.0)
    infeasible = replace(path[2], status=Status.INFEASIBLE, norm=99.0)
    drawn = lines(plots.plot_pareto([doubtful, *path, infeasible], chosen=path[0]))
    assert drawn.pop("chosen") == [[5, 0]]
    assert drawn.pop("not certified") == [[4.2426, 9]]
    assert list(drawn.values()) == [[[0, 7], [4.2426, 1], [5, 0]]]


def test_a_path_names_its_largest_coordinates():
    path = lasso_path(np.eye(4), Y, penalty=[2.5, 0.1, 1.5])
    ax = plots.plot_path(path, names=list("abcd"), largest=2, chosen=path[2])
    drawn = lines(ax)
    assert list(drawn) == ["b", "c", "chosen"]
    assert drawn["b"] == [[0.1, -2.9], [1.5, -1.5], [2.5, -0.5]]
    assert drawn["chosen"][0][0] == 1.5
    (grey,) = ax.collections[0].get_segments()
    np.testing.assert_allclose(grey[:, 1], [0.9, 0, 0], atol=1e-5)
    assert (ax.get_xlabel(), ax.get_xscale()) == ("penalty", "log")


def test_a_path_shows_eps_0():
    ax = plots.plot_path(recover_path(np.eye(4), Y, eps=[0, 0.01, 3]))
    assert ax.get_xlabel() == "eps"
    assert ax.get_xlim()[0] <= 0


def test_a_tall_path_is_spread_out_near_the_least_residual():
    path = recover_path([[1.0], [0.0]], [1.0, 1.0])
    ax = plots.plot_path(path)
    places = ax.transData.transform([(result.eps, 0) for result in path])[:, 0]
    assert np.median(places - places.min()) > 0.1 * np.ptp(places)


def test_bad_input():
    path = recover_path(np.eye(4), Y, eps=[1])
    penalised = lasso_path(np.eye(4), Y, penalty=[1])
    for call, message in [
        (lambda: plots.plot_solution(Y, truth=Y[:2]), "truth must have the shape"),
        (lambda: plots.plot_solution(Y, names=["a"]), "names must hold a label for each of 4"),
        (lambda: plots.plot_solution([np.nan]), "x must be finite"),
        (lambda: plots.plot_pareto(path[0]), "path must be a list"),
        (lambda: plots.plot_pareto([]), "path holds no result"),
        (lambda: plots.plot_pareto(path, chosen=1.0), "chosen must be a Result"),
        (lambda: plots.plot_path(path + penalised), "all have an eps"),
        (lambda: plots.plot_path(path, chosen=penalised[0]), "chosen has none"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            call()


def test_a_path_leaves_out_the_intercept_and_names_what_was_chosen():
    path = lasso_path(np.diag([1, 1, 0.1]), [100.0, 1.0, 5.0], weights=[0, 1, 1])
    for chosen, first in ((None, "late"), (path[1], "early")):
        ax = plots.plot_path(path, names=["one", "early", "late"], chosen=chosen)
        names = ax.get_legend_handles_labels()[1]
        assert names[0] == first
        assert "one" not in names
