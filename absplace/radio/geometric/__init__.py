"""The geometric channel: the direct path over the roofs, and reflections off the walls."""
