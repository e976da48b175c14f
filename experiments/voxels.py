"""Fig. 2 of the paper: the voxel walk beside the ellipse model, and why the walk is preferred."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle

from absplace import Grid, shadowing
from absplace.arrays import Array
from absplace.plots.style import BLUE, ORANGE, save, tidy_axes
from absplace.radio.tomographic.ellipse import ellipse_weights
from absplace.radio.tomographic.walk import measurement_matrix
from experiments import RESULTS

GRID = Grid((6, 6, 1), 1.0)
FIELD = np.ones(GRID.shape)
WIDTH = 0.12  # metres: the wavelength at 2.4 GHz
LINK = np.array([[0.2, 0.7, 0], [4.7, 2.3, 0]])
EMPTY_LINK = np.array([[0.8, 4.42, 0], [4.4, 4.56, 0]])


def draw_grid(axes: Axes, title: str) -> None:
    axes.vlines(GRID.edges(0), *GRID.span()[:, 1], color="0.8", lw=0.7)
    axes.hlines(GRID.edges(1), *GRID.span()[:, 0], color="0.8", lw=0.7)
    axes.plot(*GRID.points()[:, :2].T, ".", color="0.45", ms=4)
    axes.set(title=title, aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.margins(0)


def draw_walk(axes: Axes, start: Array, end: Array) -> None:
    row = measurement_matrix(GRID, start, end)
    t = np.append(0, np.cumsum(row.data) / row.data.sum())
    corners = start + t[:, None] * (end - start)
    for n, centre in enumerate(GRID.points()[row.indices]):
        color = colormaps["viridis"](0.9 * (n % 4) / 3)
        axes.add_patch(Rectangle(centre[:2] - 0.5, 1, 1, color=color, alpha=0.15, lw=0))
        axes.plot(*corners[n : n + 2, :2].T, color=color, lw=3, solid_capstyle="butt")
    axes.plot(*corners[[0, -1], :2].T, "ko", ms=5)


def draw_ellipse(axes: Axes, start: Array, end: Array) -> None:
    length, (dx, dy, _) = np.linalg.norm(end - start), end - start
    major = length + WIDTH / 2
    shape = (start + end)[:2] / 2, major, np.sqrt(major**2 - length**2)
    axes.add_patch(Ellipse(*shape, angle=np.degrees(np.arctan2(dy, dx)), color=ORANGE, alpha=0.4))
    inside = GRID.points()[ellipse_weights(GRID, start, end, WIDTH).ravel() > 0]
    axes.plot(*inside[:, :2].T, "o", color=ORANGE, mec="black", ms=7)
    axes.plot(*np.array([start, end])[:, :2].T, "ko", ms=5)
    axes.text(*(start + end)[:2] / 2 + [0, 0.75], f"{len(inside)} grid points", ha="center")


def draw_slide(axes: Axes) -> None:
    """Slide a link through a uniform field, where its shadowing should not change."""
    shifts = np.linspace(0, 2, 401)
    links = EMPTY_LINK - shifts[:, None, None] * [0, 1, 0]
    by_ellipse = [np.sum(ellipse_weights(GRID, *link, WIDTH) * FIELD) for link in links]
    axes.plot(shifts, by_ellipse, color=ORANGE, label="Ellipse model")
    by_walk = shadowing(FIELD, GRID, links[:, 0], links[:, 1])
    axes.plot(shifts, by_walk, color=BLUE, ls="--", label="Voxel walk")
    axes.set(xlabel="Shift of the upper link (m)", ylabel="Shadowing (dB)", ylim=(-0.1, 2.8))
    axes.set(title="In a uniform field of 1 dB/m", box_aspect=1)
    axes.legend(frameon=False, ncols=2, loc="upper center", columnspacing=1)
    tidy_axes(axes)


def main() -> None:
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    walk, ellipses, slide = figure.subplots(1, 3)
    draw_grid(walk, "Voxel walk")
    draw_grid(ellipses, "Ellipse model")
    for link in (LINK, EMPTY_LINK):
        draw_walk(walk, *link)
        draw_ellipse(ellipses, *link)
    draw_slide(slide)
    path = RESULTS / "illustrations" / "voxels.png"
    save(figure, path)
    print(path)


if __name__ == "__main__":
    main()
