"""Grids, buildings, airspace and users: geometry only."""
