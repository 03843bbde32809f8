import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

from recovery import plots, theory


def phase_table(wins, decoder="a $weird_{ name"):
    return pd.DataFrame(
        {"decoder": decoder, "undersampling": 0.5, "sparsity": k, "recovered": i < won}
        | {"status": "ok", "complex": False}
        for k, won in zip((0.1, 0.2, 0.3, 0.4), wins, strict=True)
        for i in range(10)
    )


def test_wilson_intervals():
    rates = plots.success_rates(phase_table([10, 7, 2, 0]))
    expected = [stats.binomtest(k, 10).proportion_ci(method="wilson") for k in (10, 7, 2, 0)]
    np.testing.assert_allclose(rates[["low", "high"]], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("wins", "expected"),
    [([10, 7, 2, 0], 0.24), ([10, 4, 6, 0], 0.25), ([10, 9, 9, 8], np.nan), ([1, 0, 0, 0], np.nan)],
)
def test_the_half_way_line(wins, expected):
    assert plots.transitions(phase_table(wins)).sparsity[0] == pytest.approx(expected, nan_ok=True)


def test_no_success_differs_from_no_measurement_in_greyscale():
    left = phase_table([10, 5, 0, 0]).assign(undersampling=0.3)
    right = phase_table([10, 10, 5, 0]).assign(undersampling=0.7)
    ax = plots.plot_phase(pd.concat([left[left.sparsity < 0.4], right]))
    ax.figure.set_dpi(200)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    grey = np.asarray(canvas.buffer_rgba())[::-1, :, :3] @ [0.299, 0.587, 0.114] / 255

    def around(*point):
        column, row = ax.transData.transform(point).astype(int)
        return grey[row - 8 : row + 8, column - 8 : column + 8]

    none, half, every = (around(0.85, k).mean() for k in (0.4, 0.3, 0.1))
    assert none - 0.1 > half > every + 0.1
    for blank in (around(0.2, 0.4), around(0.3, 0.8)):  # A missing cell, and outside the grid.
        assert np.median(blank) > none + 0.1
        assert np.ptp(blank) > 0.15 > np.ptp(around(0.85, 0.4))  # Only the blank is hatched.
    assert "not measured" in ax.get_legend_handles_labels()[1]
    for on_a_line in [(0.5, 0.25), (0.4, theory.donoho_tanner(0.4))]:
        assert around(*on_a_line).min() < every - 0.4


def test_a_profile_counts_failures():
    table = pd.DataFrame(
        {
            "p": 1,
            "problem": ["x", "x", "y", "y"],
            "trial": 0,
            "solver": ["a", "b"] * 2,
            "status": "ok",
            "seconds": [1, 4, 0.1, 3],
            "solved": [True, True, False, True],
            "columns": [10, 10, 20, 20],
        }
    )
    ax = plots.figure()[1][0, 0]
    assert plots.plot_profile(table, ax) is ax
    a, b = (dict(line.get_xydata()) for line in ax.lines)
    assert (a[1], max(a.values()), b[1], b[4]) == (0.5, 0.5, 0.5, 1)
    np.testing.assert_array_equal(plots.plot_times(table).lines[0].get_ydata(), [1, np.nan])
    with pytest.raises(ValueError, match=r"p must be one of \[1\]"):
        plots.plot_profile(table, p=2)


@pytest.mark.parametrize(("width", "points"), [(1, b"244.8"), (2, b"504")])
def test_files_are_fit_for_print_and_settings_are_left_alone(tmp_path, width, points):
    before = dict(matplotlib.rcParams.copy())
    pdf, png = plots.save(
        plots.draw_study(phase_table([10, 7, 2, 0]), width=width), tmp_path / "a.b"
    )
    assert dict(matplotlib.rcParams.copy()) == before
    content = pdf.read_bytes()
    assert b"/MediaBox [ 0 0 " + points in content
    assert b"/FontFile2" in content
    assert b"/Type3" not in content
    assert (png.name, png.read_bytes()[:4]) == ("a.b.png", b"\x89PNG")


def test_latex_escapes_text_and_formats_numbers():
    table = pd.DataFrame({"50%": ["[a]\\b\n~^#{}$"], "n": [12345], "x": [np.inf], "y": [np.nan]})
    _, _, header, _, row, *_ = plots.to_latex(table).splitlines()
    assert header == r"50\% & n & x & y \\"
    assert row == (
        r"{[}a]\textbackslash{}b \textasciitilde{}\textasciicircum{}\#\{\}\$"
        r" & $12345$ & $\infty$ & -- \\"
    )
