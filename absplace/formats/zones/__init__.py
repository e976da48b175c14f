"""No-fly zones from files. Whatever is unclear is closed, or an error. Needs the `geo` extra."""

from absplace.formats.zones.read import read_zones

__all__ = ["read_zones"]
