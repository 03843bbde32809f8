"""The figure of `recovery demo`."""

from matplotlib.figure import Figure

from recovery._arrays.types import Array

_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#999999"


def demo_figure(signal: Array, y: Array, corrupted: Array, estimates: dict[str, Array]) -> Figure:
    """Draw the measurements, and below them each of two titled estimates over the true signal."""
    figure = Figure(figsize=(8, 7), dpi=150, layout="constrained")
    top, *panels = figure.subplots(3)
    top.plot(y, color=_GREY, linewidth=0.8)
    top.plot(corrupted, y[corrupted], "x", color="black", label="corrupted")
    top.set_title("Measurements", loc="left")
    top.set(xlabel="measurement", ylabel="value")
    for axes, colour, title in zip(panels, (_BLUE, _VERMILION), estimates, strict=True):
        axes.plot(signal, color=_GREY, linewidth=2, label="true ECG")
        axes.plot(estimates[title], color=colour, linewidth=0.9, label="recovered")
        axes.set_title(f"Recovery at {title}", loc="left")
        axes.set(xlabel="sample", ylabel="amplitude")
    panels[1].sharey(panels[0])
    for axes in (top, *panels):
        axes.margins(x=0.01)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    return figure
