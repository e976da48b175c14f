"""KML's elements, as text. Children come in the order that the OGC schema demands."""

import html
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from absplace.arrays import Array
from absplace.errors import printable
from absplace.scene.frame import Frame
from absplace.scene.terrain import Terrain

ICON = "dot.png"


@dataclass(frozen=True, eq=False)
class Globe:
    """Puts a scene's points on the Earth.

    Attributes:
        elevation: Metres above sea level of flat ground, if that is known.
    """

    frame: Frame
    terrain: Terrain | None
    elevation: float | None

    @property
    def absolute(self) -> bool:
        """Whether heights are above sea level; else they are above the viewer's own ground."""
        return self.terrain is not None or self.elevation is not None

    def altitude(self, points: Array) -> Array:
        """(n,) metres as KML takes them, of (n, 3) points with z above the ground."""
        ground = self.terrain.elevation(points) if self.terrain else self.elevation or 0.0
        return np.asarray(points[:, 2] + ground)

    def tuples(self, points: Array) -> list[str]:
        """Longitude, latitude and altitude of each of (n, 3) points with z above the ground."""
        if not len(points):
            return []
        return tuples(np.column_stack([self.frame.to_degrees(points), self.altitude(points)]))

    def point(self, at: str, stalk: bool = False) -> str:
        return tag("Point", tag("extrude", f"{stalk:d}"), self._mode, tag("coordinates", at))

    def line(self, corners: Iterable[str]) -> str:
        return tag("LineString", self._mode, tag("coordinates", " ".join(corners)))

    def wall(self, ring: Iterable[str]) -> str:
        return tag("Polygon", self._mode, _boundary("outer", ring))

    @property
    def _mode(self) -> str:
        return tag("altitudeMode", "absolute" if self.absolute else "relativeToGround")


def tuples(places: Array) -> list[str]:
    """Of (n, 3) longitudes, latitudes and metres."""
    return [f"{lon:z.9f},{lat:z.9f},{z:z.3f}" for lon, lat, z in places.tolist()]


def draped(rings: Iterable[Array]) -> str:
    """A polygon on the ground, from closed (n, 2) rings in degrees: the outline, then its holes."""
    outline, *holes = (tuples(np.pad(ring, ((0, 0), (0, 1)))) for ring in rings)
    inner = (_boundary("inner", hole) for hole in holes)
    return tag("Polygon", tag("tessellate", "1"), _boundary("outer", outline), *inner)


def tag(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"


def text(words: str) -> str:
    """Any string as text in XML or HTML: XML has no way to write most control characters."""
    return html.escape(re.sub("[\n\ufffe\uffff]", " ", printable(words)), quote=False)


def heading(name: str, markup: str = "", visible: bool = True) -> str:
    """What every feature begins with. `markup` is its balloon's HTML."""
    parts = [tag("name", text(name)), tag("visibility", f"{visible:d}")]
    if markup:
        # Without the empty snippet, the list of places shows the balloon's first lines.
        parts += ['<Snippet maxLines="0"/>', tag("description", text(markup))]
    return "".join(parts)


def balloon(title: str, facts: Mapping[str, str]) -> str:
    """HTML that shows these as text."""
    rows = (tag("tr", tag("td", text(key)), tag("td", text(facts[key]))) for key in facts)
    # Google Earth fills in $[...] in a balloon.
    return (tag("h3", text(title)) + tag("table", *rows)).replace("$", "&#36;")


def placemark(
    name: str, style: str, geometry: str, facts: Mapping[str, str], visible: bool = True
) -> str:
    start = heading(name, balloon(name, facts), visible)
    return tag("Placemark", start, tag("styleUrl", f"#{style}"), geometry) + "\n"


def folder(name: str, features: Iterable[str], visible: bool = True) -> str:
    """Nothing, if there are no features."""
    content = "".join(features)
    return content and tag("Folder", heading(name, visible=visible), "\n", content) + "\n"


def style(name: str, color: str, size: float = 1.0, label: float = 0.0, fill: float = 0.0) -> str:
    """In a "#RRGGBB" colour. `size` scales icons and lines; `fill` is an opacity, 0 to 1."""
    tint = tag("color", _color(color, 1))
    parts = (
        tag("IconStyle", tint, tag("scale", f"{size:g}"), tag("Icon", tag("href", ICON))),
        tag("LabelStyle", tag("scale", f"{label:g}")),
        tag("LineStyle", tint, tag("width", f"{2 * size:g}")),
        tag("PolyStyle", tag("color", _color(color, fill)), tag("outline", f"{size > 0:d}")),
        # The default balloon would show the name as HTML.
        tag("BalloonStyle", tag("text", "$[description]")),
    )
    return f'<Style id="{name}">{"".join(parts)}</Style>\n'


def document(*children: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<kml xmlns="http://www.opengis.net/kml/2.2">{tag("Document", *children)}</kml>\n'
    )


def _boundary(side: str, ring: Iterable[str]) -> str:
    return tag(f"{side}BoundaryIs", tag("LinearRing", tag("coordinates", " ".join(ring))))


def _color(rgb: str, opacity: float) -> str:
    """KML's order is alpha, blue, green, red."""
    return f"{round(255 * opacity):02x}{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}".lower()
