"""Make GDAL see a KML file as Google Earth's user does."""

import logging
import re
from pathlib import Path
from xml.dom import expatbuilder, minidom

log = logging.getLogger(__name__)


def rearrange(staged: Path, layer: str | None, source: Path) -> None:
    """Rewrite a checked copy of `source` without its pictures, and with all of `layer` in it.

    GDAL takes a picture's frame for a polygon, and a folder's own folders for unrelated layers.
    """
    if layer in (None, "*") and b"GroundOverlay" not in staged.read_bytes():
        return
    # Files often use `gx:` without declaring it.
    document = expatbuilder.parse(str(staged), namespaces=False)
    pictures = document.getElementsByTagName("GroundOverlay")
    for picture in pictures:
        if picture.parentNode is not None:
            picture.parentNode.removeChild(picture)
    if pictures:
        log.warning("%s: %d pictures on the ground are left out", source, len(pictures))

    wanted = re.sub(r" \(#\d+\)$", "", layer or "").lower()  # as GDAL numbers namesakes
    for tag in ("Document", "Folder"):
        for folder in document.getElementsByTagName(tag):
            if wanted and _name(folder).lower() == wanted:
                for placemark in folder.getElementsByTagName("Placemark"):
                    folder.appendChild(placemark)
    staged.write_text(document.toxml(), "utf-8")


def _name(folder: minidom.Element) -> str:
    names = (child for child in folder.childNodes if child.nodeName == "name")
    return "".join(text.nodeValue or "" for name in names for text in name.childNodes).strip()
