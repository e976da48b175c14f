"""Users served against the size of the fleet."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from absplace.plots.style import BLUE, RED, tidy_axes


def fleet_figure(served: Mapping[int, int], fleet: int, users: int, spare: bool = False) -> Figure:
    """Draw the users `served` at each size, and mark the size of this plan."""
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    label = "Users served after the worst loss" if spare else "Users served"
    axes = figure.add_subplot(xlabel="Fleet size", ylabel=label)
    axes.axhline(users, color="0.5", lw=0.8, ls="--", label="All users")
    axes.plot(list(served), list(served.values()), "o-", color=BLUE)
    axes.plot(fleet, served[fleet], "o", ms=12, mfc="none", mec=RED, mew=1.5, label="This plan")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False, loc="lower right")
    tidy_axes(axes)
    return figure
