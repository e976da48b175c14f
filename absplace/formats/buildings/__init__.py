"""Buildings as mappers write them. In doubt, a thing is solid, and the taller reading holds."""
