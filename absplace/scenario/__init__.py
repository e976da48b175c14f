"""From settings to a scene with a radio map, and from there to Problems."""
