"""From the buildings' settings to blocks or footprints."""

from pathlib import Path

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import located, require_extra
from absplace.scene.buildings import BlockCity, Buildings
from absplace.scene.frame import Frame


def load_buildings(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Buildings, Frame | None, Array | None]:
    """The buildings, the frame, and the (2, 3) bounds of the buildings if they are real ones."""
    given = settings.buildings
    if given is None:
        return BlockCity(), frame, None
    if given.file is None:
        assert settings.area is not None
        blocks, height = given.blocks or (0, 0), given.height or 0.0
        return BlockCity(settings.area[:2], blocks, height, given.padding), frame, None
    with located("buildings.file"):
        require_extra("geo", "reading buildings")
        from absplace.formats.buildings import Heights, read_buildings

        heights = Heights(
            given.height_property, given.height_unit, given.storey_height, given.default_height
        )
        footprints, frame = read_buildings(folder / given.file, heights, frame, given.crs)
    return footprints, frame, footprints.bounds()
