"""Figures of solutions, paths and studies. Nothing here changes matplotlib's settings."""

from recovery.plots._compare import plot_profile, plot_times
from recovery.plots._constants import plot_constants
from recovery.plots._latex import to_latex
from recovery.plots._paths import plot_pareto, plot_path
from recovery.plots._phase import plot_phase, plot_transitions
from recovery.plots._solution import plot_solution
from recovery.plots._study import draw_study, summarise
from recovery.plots._style import figure, legend, log_x, log_y, save, series, style
from recovery.plots._summaries import success_rates, transitions

__all__ = [
    "draw_study",
    "figure",
    "legend",
    "log_x",
    "log_y",
    "plot_constants",
    "plot_pareto",
    "plot_path",
    "plot_phase",
    "plot_profile",
    "plot_solution",
    "plot_times",
    "plot_transitions",
    "save",
    "series",
    "style",
    "success_rates",
    "summarise",
    "to_latex",
    "transitions",
]
