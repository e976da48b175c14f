"""The ground in a picture: contours from above, and a shaded surface in 3D."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize

from absplace.arrays import Array
from absplace.scene.terrain import Terrain

# In 3D, the corners of a wide scene pass the edges of the square axes.
UNCLIPPED: dict[str, Any] = {"clip_on": False, "in_layout": False}

_POINTS = 200  # along the longer side
_LINES = "#6B5B3E"
_TINT = LinearSegmentedColormap.from_list("ground", ["#C9DAB0", "#E6DDB8", "#CDB896", "#F2EEE8"])


@dataclass(frozen=True, eq=False)
class Relief:
    """(rows, columns) metres: a raster's x and y, and the elevation there."""

    x: Array
    y: Array
    z: Array

    @classmethod
    def of(cls, terrain: Terrain, low: Array, high: Array) -> "Relief":
        """Within the box with these corners."""
        size = (high - low)[:2]
        counts = np.ceil(_POINTS * size / size.max()).astype(int) + 1
        x, y = np.meshgrid(*map(np.linspace, low[:2], high[:2], counts))
        return cls(
            x, y, terrain.elevation(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
        )

    def light(self) -> Array:
        """0 to 1, from the north-west."""
        step = self.x[0, 1] - self.x[0, 0]
        return np.asarray(LightSource(315, 45).hillshade(self.z[::-1], dx=step, dy=step)[::-1])


def draw_contours(axes: Axes, relief: Relief) -> None:
    """Shadows and labelled contours, over whatever is drawn."""
    if np.ptp(relief.z) < 1:
        return
    shadow = np.zeros((*relief.z.shape, 4))
    shadow[..., 3] = 0.3 * (1 - relief.light())
    extent = relief.x.min(), relief.x.max(), relief.y.min(), relief.y.max()
    axes.imshow(shadow, origin="lower", extent=extent, interpolation="bilinear", zorder=1)
    lines = axes.contour(relief.x, relief.y, relief.z, 10, colors=_LINES, linewidths=0.4, zorder=1)
    axes.clabel(lines, np.asarray(lines.levels)[::2], fontsize=6.5, fmt="%.0f m")


def draw_surface(axes: Any, relief: Relief) -> None:
    colors = _TINT(Normalize()(relief.z))
    colors[..., :3] *= 0.62 + 0.38 * relief.light()[..., None]
    style = {"rcount": 100, "ccount": 100, "shade": False, "antialiased": False, "lw": 0}
    surface = axes.plot_surface(relief.x, relief.y, relief.z, facecolors=colors, zorder=0, **style)
    surface.set(**UNCLIPPED)
