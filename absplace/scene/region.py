"""Ground that is to be covered, and the points that stand for it."""

from dataclasses import dataclass

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.scene.buildings import Buildings
from absplace.scene.grid import TIE
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Circle, Polygon

MAX_CELLS = 10_000_000  # in the box around the ground
MAX_DEMAND_POINTS = 200_000

_FINER = 4  # even, so that no fine cell shares its centre with a coarse one
_FINE_CELLS, _FINE_POINTS = 1_000_000, 50_000  # of more, a sample is taken


@dataclass(frozen=True, eq=False)
class Region:
    """All that lies in any of some outlines, in metres."""

    outlines: tuple[Circle | Polygon, ...]

    def corners(self, height: float) -> Array:
        """(2, 3) low and high corner of the box around it, at a height in metres."""
        xy = np.vstack([outline.rings[0] for outline in self.outlines])
        return np.array([[*xy.min(axis=0), height], [*xy.max(axis=0), height]])

    def contains(self, xy: Array) -> Array:
        """(N,) whether each of (N, 2) points is in it, or on its edge."""
        inside = np.zeros(len(xy), bool)
        for outline in self.outlines:
            inside |= outline.contains(xy)
        return inside


@dataclass(frozen=True, eq=False)
class OpenGround:
    """What is in a region, outside the buildings and on known terrain.

    Square cells, `spacing` metres wide, start at the south-west corner of the region's box. Their
    centres are `height` metres above the ground.
    """

    region: Region
    spacing: float
    height: float
    buildings: Buildings
    terrain: Terrain | None

    def demand_points(self) -> Array:
        """(M, 3) metres: the centres that are on it, row by row from the south."""
        across, up = self._shape(self.spacing)
        if across * up > MAX_CELLS:
            raise InputError(
                f"{self.spacing:g} m gives {across:.6g} x {up:.6g} cells, over the limit of "
                f"{MAX_CELLS:,}; widen it, or cover less ground"
            )
        points = self._centres(self.spacing, np.arange(int(across * up)))
        if len(points) > MAX_DEMAND_POINTS:
            raise InputError(
                f"{self.spacing:g} m gives {len(points):,} demand points, over the limit of "
                f"{MAX_DEMAND_POINTS:,}; widen it, or cover less ground"
            )
        if not len(points):
            raise InputError(
                f"at {self.spacing:g} m, no cell has its centre on open ground; narrow it, or "
                "cover more ground"
            )
        return points

    @property
    def fine_spacing(self) -> float:
        """Metres."""
        return self.spacing / _FINER

    def fine_points(self) -> Array:
        """(n, 3) metres: the centres of finer cells, or a fixed uniform sample of them."""
        rng, cells = np.random.default_rng(0), int(np.prod(self._shape(self.fine_spacing)))
        chosen = rng.choice(cells, min(cells, _FINE_CELLS), replace=False)
        return self._centres(self.fine_spacing, chosen)[:_FINE_POINTS]

    def _shape(self, spacing: float) -> list[float]:
        """How many cells along x and y have their centre in the box; floats cannot overflow."""
        sides = np.ptp(self.region.corners(0.0)[:, :2], axis=0).tolist()
        return [float(np.floor(min((side + TIE) / spacing + 0.5, 1e100))) for side in sides]

    def _centres(self, spacing: float, cells: Array) -> Array:
        """(n, 3) metres of those among the numbered cells whose centre is on open ground."""
        row, column = np.divmod(cells, max(int(self._shape(spacing)[0]), 1))
        xy = self.region.corners(0.0)[0, :2] + spacing * (np.column_stack([column, row]) + 0.5)
        xy = xy[self.region.contains(xy)]
        points = np.column_stack([xy, np.full(len(xy), self.height)])
        if self.terrain is not None:
            points = points[~self.terrain.is_unknown(points)]
        return np.asarray(points[~self.buildings.contains(points)])
